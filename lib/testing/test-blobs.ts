import { fileURLToPath } from 'node:url';
import { Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { BlobService } from '../blob.service.js';
import type { BlobUpload } from '../blobs/blob-upload.js';
import { Storages } from '../blobs/storages.js';
import { InProcessQueue } from '../jobs/in-process.queue.js';
import { Settings } from '../options/settings.js';

/** Helpers for tests. Get it with `module.get(TestBlobs)`. */
@Injectable()
export class TestBlobs {
  /** @internal */
  constructor(
    private readonly blobs: BlobService,
    private readonly queue: InProcessQueue,
    private readonly moduleRef: ModuleRef,
  ) {}

  /** Uploads a file, ready to attach or to send as a signed id. */
  fixture(
    path: string | URL,
    options: { filename?: string; contentType?: string; storage?: string } = {},
  ): Promise<BlobUpload> {
    return this.blobs.upload({ ...options, path: typeof path === 'string' ? path : fileURLToPath(path) });
  }

  /** Resolves when no job is waiting or running. Jobs are purges, analyses and preprocessed variants. */
  jobsDone(): Promise<void> {
    return this.queue.drain();
  }

  /** The keys of all objects in a storage, sorted. A blob's key is its id. */
  async storedKeys(storage?: string): Promise<string[]> {
    const { defaultStorage } = this.moduleRef.get(Settings, { strict: false });
    const keys: string[] = [];
    for await (const { key } of this.moduleRef
      .get(Storages, { strict: false })
      .get(storage ?? defaultStorage)
      .list()) {
      keys.push(key);
    }
    return keys.sort();
  }
}
