import { Injectable } from '@nestjs/common';
import { scaled, type Size } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import { readColorTags } from './color-tags.js';
import { decodeMemory } from './decode-memory.js';
import { SharpRunner } from './sharp-runner.js';
import { differsFromSrgb, isHdr } from './to-srgb.js';

/** The conversion holds 16-bit RGBA, 8-bit RGBA and the PNG in memory. */
const BYTES_PER_PIXEL = 16;

/** Converts pictures whose colour space is given by H.273 tags, because sharp reads only ICC profiles. */
@Injectable()
export class TaggedColors {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly runner: SharpRunner,
    private readonly sandbox: Sandbox,
  ) {}

  /** Returns the decoded picture in colours that sharp understands. `fullSize` is the size of the original. */
  async convert(
    file: BlobFile,
    decoded: Preview,
    fullSize: Size,
    scaleFor: PreviewOptions['scaleFor'],
  ): Promise<Preview> {
    const tags = await readColorTags(file);
    if (!tags || !differsFromSrgb(tags)) return decoded;
    const { image } = decoded;
    const header = await this.runner.header(file.signal, image);
    // An ICC profile cannot describe HDR. In an HDR file, the profile is only a fallback for older programs.
    if (header.hasProfile && !isHdr(tags)) return decoded;
    // This WebP holds the frames of an animated PNG. A conversion would keep only the first frame.
    if (header.format === 'webp') return decoded;

    const scale = Math.min(scaleFor(fullSize), 1);
    const size = scaled(fullSize, scale);
    const bytes = decodeMemory(header) + size.width * size.height * BYTES_PER_PIXEL;
    const input = { image, size, tags, limits: this.settings.limits };
    return { image: await this.sandbox.runLarge(file.signal, bytes, 'convertToSrgb', input), scale };
  }
}
