import { type Size, withAspectRatio } from '../../common/size.js';
import {
  type BlobFile,
  BlobProcessor,
  type Preview,
  type PreviewOptions,
  type Processor,
} from '../blob-processor.js';
import type { ImageMetadata } from '../metadata.js';
import { leaveLab, openImage } from '../open-image.js';
import { ProcessorSettings } from '../processor-settings.js';
import { describeColors, SAMPLE_SIDE } from './colors.js';
import { FfmpegImages } from './ffmpeg-images.js';
import { HeicImages } from './heic-images.js';
import { IconImages } from './icon-images.js';
import type { ImageHeader, ImageReader } from './image-reader.js';
import { PsdImages } from './psd-images.js';
import { SharpImages } from './sharp-images.js';
import { SvgImages } from './svg-images.js';
import { TiffImages } from './tiff-images.js';

@BlobProcessor({ type: 'image', contentTypes: ['image/*'] })
export class ImageProcessor implements Processor {
  private readonly readers: ReadonlyMap<string, ImageReader>;

  constructor(
    private readonly settings: ProcessorSettings,
    sharp: SharpImages,
    tiff: TiffImages,
    svg: SvgImages,
    heic: HeicImages,
    icon: IconImages,
    psd: PsdImages,
    ffmpeg: FfmpegImages,
  ) {
    const readers: ImageReader[] = [sharp, tiff, svg, heic, icon, psd, ffmpeg];
    this.readers = new Map(readers.flatMap((reader) => reader.contentTypes.map((type) => [type, reader])));
  }

  async analyze(file: BlobFile): Promise<Partial<ImageMetadata>> {
    const reader = this.readers.get(file.contentType);
    if (!reader) return {};
    const header = await reader.measure(file);
    // The size of a cut-off or oversized picture is worth keeping. Its first variant names the fault.
    const colors = await this.colorsOf(file, reader, header).catch(() => undefined);
    return { ...withAspectRatio(header), frames: header.frames, ...colors };
  }

  canPreview({ contentType }: { contentType: string }): boolean | string {
    const reader = this.readers.get(contentType);
    return reader?.obstacle ?? reader !== undefined;
  }

  async preview(file: BlobFile, options: PreviewOptions): Promise<Preview> {
    const reader = this.readers.get(file.contentType);
    if (!reader) throw new Error('no decoder reads this type');
    const { width, height, frames } = options.metadata as Partial<ImageMetadata>;
    return reader.decode(
      file,
      width && height ? { width, height, frames } : await reader.measure(file),
      options,
    );
  }

  private async colorsOf(
    file: BlobFile,
    reader: ImageReader,
    header: ImageHeader,
  ): Promise<Partial<ImageMetadata>> {
    const scaleFor = ({ width, height }: Size): number => SAMPLE_SIDE / Math.max(width, height);
    const { image } = await reader.decode(file, header, { scaleFor, animated: false });
    const picture = openImage(image, this.settings.limits);
    if (file.contentType === 'image/tiff') leaveLab(picture, (await picture.metadata()).space);
    return describeColors(picture);
  }
}
