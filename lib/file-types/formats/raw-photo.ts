import type { FileBytes } from '../file-bytes.js';
import { TiffEntries, type TiffEntry } from './tiff-entries.js';

const [COMPRESSION, PHOTOMETRIC, MAKE, SUB_DIRECTORIES, DNG_VERSION] = [259, 262, 271, 330, 50_706];
const MAX_SUB_DIRECTORIES = 8;
/** A colour filter array, and linear raw data. */
const SENSOR_PHOTOMETRICS = [32_803, 34_892];
/** The compressions of Sony, Epson, Samsung, Nikon, Kodak and Pentax. */
const SENSOR_COMPRESSIONS = [32_767, 32_769, 32_770, 32_772, 34_713, 65_000, 65_535];

const TYPE_BY_START: readonly (readonly [string, string])[] = [
  ['FUJIFILMCCD-RAW', 'image/x-fujifilm-raf'],
  ['II\x1a\0\0\0HEAPCCDR', 'image/x-canon-crw'],
  ['IIRO\x08\0', 'image/x-olympus-orf'],
  ['IIRS\x08\0', 'image/x-olympus-orf'],
  ['MMOR\0\0', 'image/x-olympus-orf'],
  ['IIU\0\x18\0', 'image/x-panasonic-rw2'],
  ['IIU\0\x08\0', 'image/x-panasonic-rw2'],
  ['\0MRM\0', 'image/x-minolta-mrw'],
];
const TYPE_BY_MAKE: readonly (readonly [RegExp, string])[] = [
  [/^nikon/i, 'image/x-nikon-nef'],
  [/^sony/i, 'image/x-sony-arw'],
  [/^(?:pentax|ricoh)/i, 'image/x-pentax-pef'],
  [/^samsung/i, 'image/x-samsung-srw'],
  [/epson/i, 'image/x-epson-erf'],
  [/^hasselblad/i, 'image/x-hasselblad-3fr'],
  [/kodak/i, 'image/x-kodak-dcr'],
];
/** The name that freedesktop.org gives to raw photos in general. */
const OTHER_RAW_TYPE = 'image/x-dcraw';

export const RAW_PHOTO_TYPES: readonly string[] = [
  ...new Set([...TYPE_BY_START, ...TYPE_BY_MAKE].map(([, type]) => type)),
  'image/x-adobe-dng',
  'image/x-canon-cr2',
  'image/x-canon-cr3',
  OTHER_RAW_TYPE,
];

export function isRawPhoto(contentType: string): boolean {
  return RAW_PHOTO_TYPES.includes(contentType);
}

/** Detects the raw photos that have a signature of their own. */
export function detectRawSignature(file: FileBytes): string | undefined {
  return TYPE_BY_START.find(([start]) => file.has(start))?.[1];
}

/** Most raw photos are TIFF files. They differ from a TIFF that a camera's software wrote by holding sensor data. */
export async function detectRawTiff(file: FileBytes): Promise<string | undefined> {
  if (file.has('CR\x02', 8)) return 'image/x-canon-cr2';
  const tiff = new TiffEntries(file);
  const first = byTag(await tiff.ofPage(0));
  if (first.has(DNG_VERSION)) return 'image/x-adobe-dng';
  const make = first.get(MAKE);
  if (!make) return undefined;

  const directories = [first];
  const { count = 0, value = 0 } = first.get(SUB_DIRECTORIES) ?? {};
  for (let index = 0; index < Math.min(count, MAX_SUB_DIRECTORIES); index++) {
    const start = count === 1 ? value : await tiff.numberAt(value + 4 * index, 4);
    directories.push(byTag(await tiff.ofDirectory(start)));
  }
  const hasSensorData = directories.some(
    (entries) =>
      SENSOR_PHOTOMETRICS.includes(entries.get(PHOTOMETRIC)?.value ?? 0) ||
      SENSOR_COMPRESSIONS.includes(entries.get(COMPRESSION)?.value ?? 0),
  );
  if (!hasSensorData) return undefined;
  const name = (await file.read(make.value, Math.min(make.count, 64))).toString('latin1');
  return TYPE_BY_MAKE.find(([pattern]) => pattern.test(name))?.[1] ?? OTHER_RAW_TYPE;
}

function byTag(entries: TiffEntry[]): Map<number, TiffEntry> {
  return new Map(entries.map((entry) => [entry.tag, entry]));
}
