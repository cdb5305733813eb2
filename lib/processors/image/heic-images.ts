import { createRequire } from 'node:module';
import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import type { BlobFile, Preview, PreviewOptions } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import { decodeShrunk, type ImageHeader, type ImageReader } from './image-reader.js';

/** HEIC, through the optional peer `heic-decode`. */
@Injectable()
export class HeicImages implements ImageReader {
  readonly contentTypes = ['image/heic', 'image/heif', 'image/heic-sequence', 'image/heif-sequence'];
  readonly obstacle = isInstalled('heic-decode')
    ? undefined
    : 'HEIC pictures need a decoder: npm install heic-decode';
  private warned = false;

  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
  ) {}

  async measure({ path, signal }: BlobFile): Promise<ImageHeader> {
    if (this.obstacle === undefined) return this.sandbox.run(signal, 'measureHeic', path);
    if (!this.warned) new Logger('ActiveBlob').warn(this.obstacle);
    this.warned = true;
    throw new ActiveBlobError('decoder_unavailable', this.obstacle);
  }

  decode(
    { path, signal }: BlobFile,
    size: ImageHeader,
    { scaleFor }: Pick<PreviewOptions, 'scaleFor'>,
  ): Promise<Preview> {
    return decodeShrunk(size, this.settings.limits.pixels, scaleFor, (shrunk) =>
      this.sandbox.run(signal, 'decodeHeic', path, shrunk),
    );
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
