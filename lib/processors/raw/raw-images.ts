import { Injectable, Logger } from '@nestjs/common';
import { checkPixels, scaled, type Size } from '../../common/size.js';
import { RAW_PHOTO_TYPES } from '../../file-types/formats/raw-photo.js';
import { sniffFile } from '../../file-types/sniff.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { decodingError, isTemporaryFailure, needsTooMuchMemory } from '../decoder-errors.js';
import { Exiftool } from '../exiftool/exiftool.js';
import { INSTALL_EXIFTOOL } from '../exiftool/find-exiftool.js';
import { decodeMemory } from '../image/decode-memory.js';
import type { ImageHeader, ImageReader } from '../image/image-reader.js';
import { SharpRunner } from '../image/sharp-runner.js';
import { ProcessorSettings } from '../processor-settings.js';
import { LAYOUT_TAGS, layoutOf, type RawLayout } from './raw-layout.js';
import { TURN_UPRIGHT } from './raw.tasks.js';

export const RAW_PHOTOS_NEED = `Raw photos need a decoder: ${INSTALL_EXIFTOOL}.`;
const NO_PICTURE = 'The raw photo contains no picture that can be shown.';

const PICTURE_TYPES = ['image/jpeg', 'image/tiff'];
const MAX_TRIED_PICTURES = 4;
/** The turned pixels, and their PNG. */
const BYTES_PER_PIXEL = 8;

/** Raw photos, through ExifTool. It does not develop the sensor data, but takes the picture that the camera embedded. */
@Injectable()
export class RawImages implements ImageReader {
  readonly contentTypes = RAW_PHOTO_TYPES;
  readonly whyUnavailable: string | undefined;
  /** By the signal of a run, which reads one file. */
  private readonly layouts = new WeakMap<AbortSignal, RawLayout>();
  private warned = false;

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly exiftool: Exiftool,
    private readonly sharp: SharpRunner,
  ) {
    this.whyUnavailable = exiftool.isInstalled ? undefined : RAW_PHOTOS_NEED;
  }

  /** Without ExifTool, a raw photo counts as analysed: apps that do not want its picture see no failure. */
  skipsAnalysis(): boolean {
    if (this.exiftool.isInstalled) return false;
    if (!this.warned) new Logger('ActiveBlob').warn(RAW_PHOTOS_NEED);
    this.warned = true;
    return true;
  }

  /** An analysis that found a size but no colours has tried every embedded picture. */
  whyNoPicture({ width, placeholder }: PreviewOptions['metadata']): string | undefined {
    return width !== undefined && placeholder === undefined ? NO_PICTURE : undefined;
  }

  async measure(file: BlobFile): Promise<ImageHeader> {
    const { size, orientation } = await this.layout(file);
    return turned(size, orientation);
  }

  async decode(
    file: BlobFile,
    header: ImageHeader,
    { scaleFor }: Pick<PreviewOptions, 'scaleFor'>,
  ): Promise<Preview> {
    const layout = await this.layout(file);
    let firstError: Error | undefined;
    for (const tag of layout.pictures.slice(0, MAX_TRIED_PICTURES)) {
      try {
        return await this.decodeEmbedded(file, tag, layout, scaleFor(header));
      } catch (cause) {
        const error = decodingError(cause, file);
        if (file.signal.aborted || (isTemporaryFailure(error.message) && !needsTooMuchMemory(error)))
          throw error;
        firstError ??= error;
      }
    }
    throw firstError ?? new Error('it contains no picture that can be shown');
  }

  private async decodeEmbedded(
    file: BlobFile,
    tag: string,
    raw: RawLayout,
    wanted: number,
  ): Promise<Preview> {
    const { limits } = this.settings;
    const image = await this.exiftool.toFile(file, ['-binary', `-${tag}`]);
    if (!PICTURE_TYPES.includes(await sniffFile(image)))
      throw new Error('its embedded picture is not a JPEG or TIFF');
    const header = await this.sharp.header(file.signal, image);
    checkPixels(header, limits.pixels);

    // The picture may repeat the photo's orientation, so only one of the two is applied.
    const stated = raw.orientation ?? header.orientation ?? 1;
    const orientation = stated >= 5 && areCrosswise(header, raw.size) ? 1 : stated;
    const available = longSide(header) / longSide(raw.size);
    const scale = Math.min(wanted, available, 1);
    const size = scaled(turned(header, orientation), scale / available);
    const bytes = decodeMemory(header) + size.width * size.height * BYTES_PER_PIXEL;
    const input = { image, orientation, size, limits };
    return { image: await this.sharp.run(file.signal, TURN_UPRIGHT, input, { bytes, header }), scale };
  }

  private async layout(file: BlobFile): Promise<RawLayout> {
    const layout = this.layouts.get(file.signal) ?? layoutOf(await this.exiftool.read(file, LAYOUT_TAGS));
    this.layouts.set(file.signal, layout);
    return layout;
  }
}

function turned({ width, height }: Size, orientation = 1): Size {
  return orientation < 5 ? { width, height } : { width: height, height: width };
}

/** A portrait picture from a landscape sensor has been turned already. */
function areCrosswise(a: Size, b: Size): boolean {
  return (a.width - a.height) * (b.width - b.height) < 0;
}

function longSide({ width, height }: Size): number {
  return Math.max(width, height);
}
