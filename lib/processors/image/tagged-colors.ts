import { Injectable } from '@nestjs/common';
import { scaled, type Size } from '../../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import { readColorTags } from './color-tags.js';
import { decodeMemory } from './decode-memory.js';
import { SharpRunner } from './sharp-runner.js';
import { differsFromSrgb, isHdr } from './to-srgb.js';

/** RGBA of 16 bits, RGBA of 8 bits, and the PNG. */
const BYTES_PER_PIXEL = 16;

/** Converts pictures whose colours are named by tags. sharp follows only ICC profiles. */
@Injectable()
export class TaggedColors {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly runner: SharpRunner,
    private readonly sandbox: Sandbox,
  ) {}

  /** The file's decoded picture, in colours that sharp understands. `fullSize` is that of the file. */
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
    // A profile cannot describe HDR. There it is only a stand-in for older programs.
    if (header.hasProfile && !isHdr(tags)) return decoded;
    // The frames of an animated PNG, of which a conversion would keep only the first.
    if (header.format === 'webp') return decoded;

    const scale = Math.min(scaleFor(fullSize), 1);
    const size = scaled(fullSize, scale);
    const bytes = decodeMemory(header) + size.width * size.height * BYTES_PER_PIXEL;
    const input = { image, size, tags, limits: this.settings.limits };
    return { image: await this.sandbox.runLarge(file.signal, bytes, 'convertToSrgb', input), scale };
  }
}
