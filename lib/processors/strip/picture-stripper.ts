import { Injectable } from '@nestjs/common';
import { messageOf } from '../../common/errors.js';
import type { BlobFile } from '../blob-processor.js';
import { Exiftool } from '../exiftool/exiftool.js';
import { type Tag, valueOf } from '../exiftool/tags.js';
import { type EmbeddedData, findEmbedded } from './embedded-data.js';
import { findGainMap, withGainMap } from './gain-map.js';
import { joinPieces } from './pieces.js';
import { ALL_TAGS, checkNoneLeft, privateTags } from './private-tags.js';
import { withoutUnknownParts } from './unknown-parts.js';

export const RAW_NEEDS_METADATA = "a raw photo cannot be developed without its camera's data";

/** These types are always written again, which also removes what ExifTool cannot read. */
const ALWAYS_WRITTEN = /^image\/(?:jpeg|png|webp|gif|tiff|avif|hei[cf](?:-sequence)?)$/;
const WRITTEN_IF_NEEDED = /^image\/(?:vnd\.adobe\.photoshop|jxl|jp2|jpx)$/;
const END_OF_JPEG = Buffer.from([0xff, 0xd9]);

const DELETE_ALL = ['-all=', '--ICC_Profile:all', '--JFIF:all', '--PNG-pHYs:all'];
/** A TIFF keeps these tags among those that describe the pixels of each page, so they must be deleted by name. */
const DELETE_IN_TIFF = [
  ...['Make', 'Model', 'Software', 'HostComputer', 'SerialNumber', 'CameraSerialNumber', 'UniqueCameraModel'],
  ...[
    'LocalizedCameraModel',
    'DNGLensInfo',
    'Artist',
    'Copyright',
    'ImageDescription',
    'DocumentName',
    'PageName',
  ],
  ...[
    'ModifyDate',
    'XPTitle',
    'XPComment',
    'XPAuthor',
    'XPKeywords',
    'XPSubject',
    'PixelScale',
    'ModelTiePoint',
  ],
  ...['ModelTransform', 'GDALMetadata'],
];
/** Each tag is copied to where it was. Viewers ignore an orientation in XMP, for example, but not one in EXIF. */
const COPY_BACK = [
  ...['IFD0:Orientation', 'IFD0:XResolution', 'IFD0:YResolution', 'IFD0:ResolutionUnit', 'IFD0:WhitePoint'],
  ...['IFD0:PrimaryChromaticities', 'ExifIFD:ColorSpace', 'ExifIFD:Gamma', 'InteropIFD:InteropIndex'],
  ...['PNG:Gamma', 'PNG:SRGBRendering'],
].map((tag) => `-${tag}#<${tag}#`);

/** Asks for a hash of the compressed pixels. ExifTool has it from version 12.58. */
const WITH_PIXEL_HASH = [...ALL_TAGS, '-api', 'RequestTags=ImageDataHash'];
const MUST_STAY = [
  ['ImageDataHash'],
  ['Orientation', 'IFD0'],
  ['ProfileDescription'],
  ['AnimationFrames'],
] as const;

/** Removes the metadata of pictures with ExifTool, which does not decode their pixels. */
@Injectable()
export class PictureStripper {
  constructor(private readonly exiftool: Exiftool) {}

  /** Returns the path of the stripped file, or `undefined` if the file can stay as it is. */
  async strip(file: BlobFile): Promise<string | undefined> {
    try {
      return await this.stripWhole(file);
    } catch (error) {
      // Viewers show a JPEG that lacks its end marker.
      if (!messageOf(error).includes('EOI marker not found')) throw error;
      const path = await joinPieces(
        [{ path: file.path, start: 0, end: file.size }, END_OF_JPEG],
        file.signal,
      );
      return this.stripWhole({ ...file, path, size: file.size + END_OF_JPEG.length });
    }
  }

  private async stripWhole(file: BlobFile): Promise<string | undefined> {
    const { contentType, signal } = file;
    const before = await this.exiftool.read(file, WITH_PIXEL_HASH);
    const format = valueOf(before, 'FileType');
    const isBigTiff = format === 'BTF';
    // Some raw photos look like the TIFF of their thumbnail, and would lose their sensor data with the camera's notes.
    if (contentType === 'image/tiff' && format !== 'TIFF' && !isBigTiff) throw new Error(RAW_NEEDS_METADATA);
    if (!ALWAYS_WRITTEN.test(contentType) || isBigTiff) {
      const found = await leftovers(file, before);
      if (found.length === 0) return undefined;
      if (!WRITTEN_IF_NEEDED.test(contentType)) checkNoneLeft(found);
    }

    const deletions =
      contentType === 'image/tiff' ? [...DELETE_ALL, ...deletionsInPages(before)] : DELETE_ALL;
    const parameters = ['-ignoreMinorErrors', ...deletions, '-tagsFromFile', '@', ...COPY_BACK, '-out', '-'];
    const path = await this.exiftool.toFile({ path: await withoutUnknownParts(file), signal }, parameters);
    const after = await this.exiftool.read({ path, signal }, WITH_PIXEL_HASH);
    checkNoneLeft(await leftovers({ ...file, path }, after));
    checkPictureStayed(before, after);
    const gainMap = contentType === 'image/jpeg' ? await findGainMap(file, before, this.exiftool) : undefined;
    return gainMap ? withGainMap(path, gainMap, signal) : path;
  }
}

function deletionsInPages(tags: Tag[]): string[] {
  // ExifTool lists the GeoTIFF tags by their contents, and not by these names.
  const geoTiff = ['Directory', 'DoubleParams', 'AsciiParams'].map((name) => `-GeoTiff${name}=`);
  const found = tags.filter(
    ({ group, name }) => /^(?:Sub)?IFD\d*$/.test(group) && DELETE_IN_TIFF.includes(name),
  );
  return [...geoTiff, ...found.map(({ group, name }) => `-${group}:${name}=`)];
}

async function leftovers(file: BlobFile, tags: Tag[]): Promise<string[]> {
  const kinds: EmbeddedData[] = ['a video'];
  if (file.contentType === 'image/svg+xml') kinds.push('an encoded picture with EXIF data');
  // Photoshop's layers can contain whole photos, and ExifTool copies the trailer of a GIF.
  if (/^image\/(?:gif|tiff|vnd\.adobe\.photoshop)$/.test(file.contentType))
    kinds.push('a picture with EXIF data');
  return [...privateTags(tags), ...(await findEmbedded(file, kinds))];
}

function checkPictureStayed(before: Tag[], after: Tag[]): void {
  for (const [name, group] of MUST_STAY) {
    const value = valueOf(before, name, group);
    if (value !== undefined && value !== valueOf(after, name, group))
      throw new Error(`its ${name} would change`);
  }
}
