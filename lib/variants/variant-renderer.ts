import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import type { Size } from '../common/size.js';
import { removeTempFile } from '../common/temp-file.js';
import type { Preview, PreviewOptions } from '../processors/blob-processor.js';
import { DecoderQueue, type LocalFile } from '../processors/decoder-queue.js';
import type { Decoded, DecodeOptions } from '../processors/image/image-reader.js';
import { SharpRunner } from '../processors/image/sharp-runner.js';
import { ProcessorSettings } from '../processors/processor-settings.js';
import { Processors } from '../processors/processors.js';
import type { Caller } from '../processors/queue/caller.js';
import { DecoderRun } from '../processors/queue/decoder-run.js';
import type { StorageObject } from '../storage/blob-storage.js';
import { objectFromBytes, objectFromTempFile } from '../storage/storage-object.js';
import { boxScale, cropRegion } from '../transforms/geometry.js';
import type { BlobFacts } from '../urls/presenter.js';
import { APPLY_TRANSFORM } from './apply-transform.js';
import { keepPalette, keepsFrames, type ResolvedTransform } from './output-format.js';
import { transformMemory } from './transform-memory.js';
import { planTransform } from './transform-plan.js';

export interface Rendered extends Size {
  object: StorageObject;
  /** Removes the temporary file that holds a large variant. */
  dispose?: () => Promise<void>;
}

/** Gets a picture from the file's processor, and transforms it. */
@Injectable()
export class VariantRenderer {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly processors: Processors,
    private readonly queue: DecoderQueue,
    private readonly sharp: SharpRunner,
  ) {}

  /** Why no picture can be made of the blob, if none can. */
  whyNoPicture(blob: BlobFacts): string | undefined {
    const previewer = this.processors.previewer(blob);
    const canPreview = previewer ? (previewer.canPreview?.(blob) ?? true) : false;
    if (canPreview === true) return undefined;
    return canPreview || `No picture can be made of this file (${blob.contentType}).`;
  }

  render(local: LocalFile, blob: BlobFacts, transform: ResolvedTransform, caller: Caller): Promise<Rendered> {
    return this.queue.run(
      { ...local, blobId: blob.id },
      async (file) => {
        const preview = await this.processors
          .previewer(blob)
          ?.preview?.(file, previewOptions(blob, transform));
        const picture = ArrayBuffer.isView(preview) ? { image: preview } : preview;
        if (!picture?.image) throw new Error('its processor returned no picture');
        return this.transform(picture, transform, file.signal);
      },
      caller,
    );
  }

  private async transform(
    { image, scale, pixels }: Decoded,
    transform: ResolvedTransform,
    signal: AbortSignal,
  ): Promise<Rendered> {
    const { limits } = this.settings;
    const page = pixels ? 0 : await this.pageOf(image, transform, signal);
    const header = pixels?.header ?? (await this.sharp.header(signal, image, page));
    const plan = planTransform(header, scale, keepPalette(transform, header), limits);
    const needs = { bytes: transformMemory(plan), header };
    const { data, ...size } = await this.sharp.run(
      signal,
      APPLY_TRANSFORM,
      { image, page, plan, limits, wanted: pixels?.wanted },
      needs,
    );

    const contentType = `image/${transform.format}`;
    if (typeof data !== 'string') return { ...size, object: objectFromBytes(data, contentType) };
    const object = await objectFromTempFile(data, contentType);
    const file = DecoderRun.of(signal).keep(data);
    return { ...size, object, dispose: file && (() => removeTempFile(file)) };
  }

  /** A processor has already chosen the page, unless it returns a TIFF. */
  private async pageOf(
    image: Preview['image'],
    { page }: ResolvedTransform,
    signal: AbortSignal,
  ): Promise<number> {
    if (page === undefined) return 0;
    const { format, pages = 1 } = await this.sharp.header(signal, image);
    if (format !== 'tiff') return 0;
    if (page > pages)
      throw new ActiveBlobError('not_representable', `There is no page ${page}: the TIFF has ${pages}.`);
    return page - 1;
  }
}

function previewOptions(
  { type, metadata }: BlobFacts,
  transform: ResolvedTransform,
): PreviewOptions & DecodeOptions {
  // An image, even an SVG, has its own pixel size. A document page has none, so it is drawn as large as the
  // box.
  const maxScale = transform.resizeToLimit && type === 'image' ? 1 : Infinity;
  return {
    metadata,
    page: transform.page,
    time: transform.time,
    animated: keepsFrames(transform),
    acceptsPixels: !(transform.crop ?? transform.rotate ?? transform.flip ?? transform.flop),
    scaleFor: (size) => Math.min(boxScale(transform, cropRegion(transform, size) ?? size), maxScale),
  };
}
