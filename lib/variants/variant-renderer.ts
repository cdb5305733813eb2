import { Injectable } from '@nestjs/common';
import type { PreviewOptions } from '../processors/blob-processor.js';
import { DecoderQueue, type LocalFile } from '../processors/decoder-queue.js';
import { ProcessorSettings } from '../processors/processor-settings.js';
import { Processors } from '../processors/processors.js';
import { boxScale, cropRegion } from '../transforms/geometry.js';
import type { BlobFacts } from '../urls/presenter.js';
import { applyTransform, type Rendered } from './apply-transform.js';
import { keepsFrames, type ResolvedTransform } from './output-format.js';

/** Gets a picture from the file's processor, and transforms it. */
@Injectable()
export class VariantRenderer {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly processors: Processors,
    private readonly queue: DecoderQueue,
  ) {}

  /** Why no picture can be made of the blob, if none can. */
  obstacle(blob: BlobFacts): string | undefined {
    const previewer = this.processors.previewer(blob);
    const verdict = previewer ? (previewer.canPreview?.(blob) ?? true) : false;
    if (verdict === true) return undefined;
    return verdict || `No picture can be made of this file (${blob.contentType}).`;
  }

  render(local: LocalFile, blob: BlobFacts, transform: ResolvedTransform): Promise<Rendered> {
    return this.queue.run(local, async (file) => {
      const preview = await this.processors.previewer(blob)?.preview?.(file, previewOptions(blob, transform));
      const picture = ArrayBuffer.isView(preview) ? { image: preview } : preview;
      if (!picture?.image) throw new Error('its processor gave no picture');
      return applyTransform(picture, { transform, limits: this.settings.limits, signal: file.signal });
    });
  }
}

function previewOptions({ type, metadata }: BlobFacts, transform: ResolvedTransform): PreviewOptions {
  // An image has a size of its own, also as SVG. A page has none, and is drawn as large as the box.
  const mostScale = transform.resizeToLimit && type === 'image' ? 1 : Infinity;
  return {
    metadata,
    page: transform.page,
    time: transform.time,
    animated: keepsFrames(transform),
    scaleFor: (size) => Math.min(boxScale(transform, cropRegion(transform, size) ?? size), mostScale),
  };
}
