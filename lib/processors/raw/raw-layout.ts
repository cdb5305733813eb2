import type { Size } from '../../common/size.js';
import { type Tag, valueOf } from '../exiftool/tags.js';

/** What a raw photo states about itself. */
export interface RawLayout {
  /** The size of the developed photo, before it is turned. */
  size: Size;
  /** The EXIF orientation. */
  orientation?: number;
  /** ExifTool's names of the embedded pictures, with the largest first. */
  pictures: string[];
}

const SIZE_PAIRS = [
  ['ImageWidth', 'ImageHeight'],
  ['ExifImageWidth', 'ExifImageHeight'],
] as const;

/** The tags that `layoutOf` needs. */
export const LAYOUT_TAGS = [
  ...SIZE_PAIRS.flat(),
  ...['Composite:ImageSize', 'DefaultCropSize', 'DefaultScale', 'SubfileType'],
  ...['Orientation', 'Rotation', 'Preview:all'],
].map((tag) => `-${tag}`);

const REDUCED_RESOLUTION = 1;
/** Canon's CRW has an angle in place of an orientation. */
const ORIENTATION_BY_ANGLE: Record<string, number> = { 90: 6, 180: 3, 270: 8 };
/** Rough figures, which only have to put uncompressed and compressed pictures in one order. */
const PIXELS_PER_BYTE = { tiff: 1 / 3, jpeg: 4 };

export function layoutOf(tags: Tag[]): RawLayout {
  const stated = Number(valueOf(tags, 'Orientation', 'IFD0') ?? valueOf(tags, 'Orientation'));
  const orientation =
    stated >= 1 && stated <= 8 ? stated : ORIENTATION_BY_ANGLE[String(valueOf(tags, 'Rotation', 'CanonRaw'))];
  return { size: sizeOf(tags), orientation, pictures: picturesOf(tags) };
}

function sizeOf(tags: Tag[]): Size {
  const crop = parseSize(valueOf(tags, 'DefaultCropSize'));
  if (crop) {
    const scale = parseSize(valueOf(tags, 'DefaultScale')) ?? { width: 1, height: 1 };
    return { width: Math.ceil(crop.width * scale.width), height: Math.ceil(crop.height * scale.height) };
  }
  // ExifTool's own choice leaves out the sensor's margins, but in an unusual file it is the size of a thumbnail.
  const chosen = parseSize(valueOf(tags, 'ImageSize', 'Composite'));
  const [largest] = fullSizes(tags).sort((a, b) => areaOf(b) - areaOf(a));
  if (!largest) throw new Error('it states no size, other than that of a thumbnail');
  return chosen && areaOf(chosen) > areaOf(largest) / 2 ? chosen : largest;
}

function fullSizes(tags: Tag[]): Size[] {
  const groups = [...new Set(tags.map(({ group }) => group))];
  return groups
    .filter((group) => !(Number(valueOf(tags, 'SubfileType', group)) & REDUCED_RESOLUTION))
    .flatMap((group) => SIZE_PAIRS.map((pair) => pair.map((name) => valueOf(tags, name, group)).join(' ')))
    .flatMap((text) => parseSize(text) ?? []);
}

function picturesOf(tags: Tag[]): string[] {
  return tags
    .filter(({ category, group, name }) => category === 'Preview' && /^\w+$/.test(group + name))
    .map(({ group, name, value }) => {
      const bytes = Number(/^\(Binary data (\d+) bytes/.exec(String(value))?.[1]);
      return {
        tag: `${group}:${name}`,
        pixels: bytes * PIXELS_PER_BYTE[name.endsWith('TIFF') ? 'tiff' : 'jpeg'],
      };
    })
    .filter(({ pixels }) => pixels > 0)
    .sort((a, b) => b.pixels - a.pixels)
    .map(({ tag }) => tag);
}

function parseSize(value: unknown): Size | undefined {
  const [width = 0, height = 0] = String(value).split(/[ x]/).map(Number);
  return width > 0 && height > 0 && Number.isFinite(width * height) ? { width, height } : undefined;
}

function areaOf({ width, height }: Size): number {
  return width * height;
}
