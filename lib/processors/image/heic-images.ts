import { createRequire } from 'node:module';
import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { findSandboxProgram } from '../sandbox/sandbox-program.js';
import { Sandbox } from '../sandbox/sandbox.js';
import { decodeShrunk, type ImageHeader, type ImageReader } from './image-reader.js';

/** Decoding keeps the whole picture in memory once as YCbCr and twice as RGBA. */
const BYTES_PER_PIXEL = 10;

/** HEIC, through the optional peer `heic-decode`. */
@Injectable()
export class HeicImages implements ImageReader {
  readonly contentTypes = ['image/heic', 'image/heif', 'image/heic-sequence', 'image/heif-sequence'];
  // A bundle may not find an installed package. The sandbox then reports the real cause.
  readonly whyUnavailable =
    isInstalled('heic-decode') || !findSandboxProgram()
      ? undefined
      : 'HEIC pictures need a decoder: npm install heic-decode';
  private warned = false;

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
  ) {}

  async measure({ path, signal }: BlobFile): Promise<ImageHeader> {
    if (this.whyUnavailable === undefined) return this.sandbox.run(signal, 'measureHeic', path);
    if (!this.warned) new Logger('ActiveBlob').warn(this.whyUnavailable);
    this.warned = true;
    throw new ActiveBlobError('decoder_unavailable', this.whyUnavailable);
  }

  decode(
    { path, signal }: BlobFile,
    size: ImageHeader,
    { scaleFor }: Pick<PreviewOptions, 'scaleFor'>,
  ): Promise<Preview> {
    const { pixels, decoderMemory } = this.settings.limits;
    const wholeBytes = size.width * size.height * BYTES_PER_PIXEL;
    return decodeShrunk(size, pixels, scaleFor, (shrunk) => {
      if (wholeBytes <= decoderMemory / 4)
        return this.sandbox.runLarge(signal, wholeBytes, 'decodeHeic', path, shrunk);
      const keptPixels = Math.min(size.width * size.height, 16 * shrunk.width * shrunk.height);
      return this.sandbox.runLarge(signal, 4 * keptPixels, 'decodeLargeHeic', path, shrunk);
    });
  }
}

function isInstalled(name: string): boolean {
  try {
    createRequire(import.meta.url).resolve(name);
    return true;
  } catch {
    return false;
  }
}
