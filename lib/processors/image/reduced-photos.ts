import { readFile } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import type { Size } from '../../common/size.js';
import type { BlobFile } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { DecoderRun } from '../queue/decoder-run.js';
import type { Received } from '../sandbox/tasks.js';
import { bytesAllowedInApp } from './decode-memory.js';

const KEPT_MS = 60_000;
/** A picture is resized twice on its way through a reduced copy. With this much to spare, it stays sharp. */
const SPARE_SCALE = 1.25;

/** The upright pixels of a whole photo, at a fraction of its size. */
export interface ReducedPhoto {
  data: Uint8Array;
  raw: Size & { channels: 1 | 2 | 3 | 4 };
  /** Without an ICC profile, the pixels are in sRGB. */
  profile?: Uint8Array;
}

/**
 * Keeps reduced copies of the latest photos in memory, so that a photo's analysis and its first variants share
 * one decode. A variant is made in the same way whether the copy is still there or has to be decoded again.
 */
@Injectable()
export class ReducedPhotos {
  /** By blob id, with the oldest first. */
  private readonly kept = new Map<string, { photo: ReducedPhoto; expiry: NodeJS.Timeout }>();
  private readonly decoding = new Map<string, Promise<unknown>>();
  private readonly maxBytes: number;
  private keptBytes = 0;

  constructor(settings: ProcessorSettings) {
    this.maxBytes = bytesAllowedInApp(settings.limits);
  }

  /** Whether a copy of the size `reduced` fits in memory, and is large enough for a picture of the size `wanted`. */
  canServe(reduced: Size, wanted: Size): boolean {
    const fits = 4 * reduced.width * reduced.height <= this.maxBytes / 2;
    return (
      fits && wanted.width * SPARE_SCALE <= reduced.width && wanted.height * SPARE_SCALE <= reduced.height
    );
  }

  /** `reduce` decodes the file, and is called only if there is no copy. */
  async copyOf(
    { path, signal }: BlobFile,
    reduce: () => Promise<Received<ReducedPhoto>>,
  ): Promise<ReducedPhoto> {
    const run = DecoderRun.of(signal);
    const blobId = run.blobIdOf(path);
    if (blobId === undefined) return inMemory(await reduce());

    // Runs share only a success. If the other run fails or is cancelled, this one decodes the file itself.
    const other = this.decoding.get(blobId);
    if (other) await run.waitFor(other);
    const kept = this.kept.get(blobId);
    if (kept) return kept.photo;

    const decoding = reduce().then(inMemory);
    this.decoding.set(blobId, decoding);
    try {
      const photo = await decoding;
      signal.throwIfAborted();
      this.keep(blobId, photo);
      return photo;
    } finally {
      this.decoding.delete(blobId);
    }
  }

  clear(): void {
    for (const blobId of this.kept.keys()) this.forget(blobId);
  }

  private keep(blobId: string, photo: ReducedPhoto): void {
    this.forget(blobId);
    this.kept.set(blobId, { photo, expiry: setTimeout(() => this.forget(blobId), KEPT_MS).unref() });
    this.keptBytes += bytesOf(photo);
    for (const oldest of this.kept.keys()) {
      if (this.keptBytes <= this.maxBytes) break;
      this.forget(oldest);
    }
  }

  private forget(blobId: string): void {
    const kept = this.kept.get(blobId);
    if (!kept) return;
    clearTimeout(kept.expiry);
    this.kept.delete(blobId);
    this.keptBytes -= bytesOf(kept.photo);
  }
}

async function inMemory({ data, ...rest }: Received<ReducedPhoto>): Promise<ReducedPhoto> {
  return { ...rest, data: typeof data === 'string' ? await readFile(data) : data };
}

function bytesOf({ data, profile }: ReducedPhoto): number {
  return data.length + (profile?.length ?? 0);
}
