import { type Size, withAspectRatio } from '../../common/size.js';
import {
  type BlobFile,
  BlobProcessor,
  type Preview,
  type PreviewOptions,
  type Processor,
} from '../blob-processor.js';
import { decodingError, isTemporaryFailure, needsTooMuchMemory, PartialAnalysis } from '../decoder-errors.js';
import type { ImageMetadata } from '../metadata.js';
import { ProcessorSettings } from '../processor-settings.js';
import { RawImages } from '../raw/raw-images.js';
import { SAMPLE_SIDE } from './colors.js';
import { decodeMemory } from './decode-memory.js';
import { FfmpegImages } from './ffmpeg-images.js';
import { HeicImages } from './heic-images.js';
import { IconImages } from './icon-images.js';
import type { Decoded, DecodeOptions, ImageHeader, ImageReader } from './image-reader.js';
import { PsdImages } from './psd-images.js';
import { SharpImages } from './sharp-images.js';
import { SharpRunner } from './sharp-runner.js';
import { READ_COLORS } from './sharp.tasks.js';
import { SvgImages } from './svg-images.js';
import { TaggedColors } from './tagged-colors.js';
import { TiffImages } from './tiff-images.js';

@BlobProcessor({ type: 'image', contentTypes: ['image/*'] })
export class ImageProcessor implements Processor {
  private readonly readers: ReadonlyMap<string, ImageReader>;

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly runner: SharpRunner,
    private readonly taggedColors: TaggedColors,
    sharp: SharpImages,
    tiff: TiffImages,
    svg: SvgImages,
    heic: HeicImages,
    icon: IconImages,
    psd: PsdImages,
    ffmpeg: FfmpegImages,
    raw: RawImages,
  ) {
    const readers: ImageReader[] = [sharp, tiff, svg, heic, icon, psd, ffmpeg, raw];
    this.readers = new Map(readers.flatMap((reader) => reader.contentTypes.map((type) => [type, reader])));
  }

  async analyze(file: BlobFile): Promise<Partial<ImageMetadata>> {
    const reader = this.readers.get(file.contentType);
    if (!reader || reader.skipsAnalysis?.()) return {};
    const header = await reader.measure(file);
    const measured = { ...withAspectRatio(header), frames: header.frames };
    try {
      return { ...measured, ...(await this.colorsOf(file, reader, header)) };
    } catch (cause) {
      const error = decodingError(cause, file);
      if (isTemporaryFailure(error.message) && !needsTooMuchMemory(error))
        throw new PartialAnalysis(measured, error);
      // The size of a truncated or oversized picture is still useful. The error is reported when a variant is
      // first made.
      return measured;
    }
  }

  canPreview({
    contentType,
    metadata,
  }: {
    contentType: string;
    metadata: PreviewOptions['metadata'];
  }): boolean | string {
    const reader = this.readers.get(contentType);
    return reader?.whyUnavailable ?? reader?.whyNoPicture?.(metadata) ?? reader !== undefined;
  }

  async preview(file: BlobFile, options: PreviewOptions): Promise<Preview> {
    const reader = this.readers.get(file.contentType);
    if (!reader) throw new Error('no decoder reads this type');
    const { width, height, frames } = options.metadata as Partial<ImageMetadata>;
    const header = width && height ? { width, height, frames } : await reader.measure(file);
    return this.decode(file, reader, header, options);
  }

  private async decode(
    file: BlobFile,
    reader: ImageReader,
    header: ImageHeader,
    options: DecodeOptions,
  ): Promise<Decoded> {
    const decoded = await reader.decode(file, header, options);
    return this.taggedColors.convert(file, decoded, header, options.scaleFor);
  }

  private async colorsOf(
    file: BlobFile,
    reader: ImageReader,
    header: ImageHeader,
  ): Promise<Partial<ImageMetadata>> {
    const scaleFor = ({ width, height }: Size): number => SAMPLE_SIDE / Math.max(width, height);
    const options = { scaleFor, animated: false, acceptsPixels: true };
    const { image, pixels } = await this.decode(file, reader, header, options);
    const decoded = pixels?.header ?? (await this.runner.header(file.signal, image));
    const input = { image, limits: this.settings.limits, header: decoded };
    return this.runner.run(file.signal, READ_COLORS, input, {
      bytes: decodeMemory(decoded),
      header: decoded,
    });
  }
}
