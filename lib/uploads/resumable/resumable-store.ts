import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { Injectable, Logger } from '@nestjs/common';
import type { DataStore } from '@tus/server';
import type { PendingBytes } from '../../blobs/pending-uploads.js';
import { Settings } from '../../options/settings.js';
import { storageFailed } from '../../storage/storage-errors.js';
import type { ResumableOptions } from './resumable-options.js';
import { loadTus, tusStatusOf } from './tus-packages.js';

type ReadableStore = DataStore & Required<Pick<ResumableOptions, 'read'>>;

/** The tus store, where a resumable upload is until its last byte has come. */
@Injectable()
export class ResumableStore implements PendingBytes {
  private readonly logger = new Logger('ActiveBlob');
  private readonly options: ResumableOptions;
  private opened?: Promise<DataStore>;

  constructor(private readonly settings: Settings) {
    this.options = settings.directUploads?.resumable || {};
  }

  async open(): Promise<DataStore> {
    return (this.options.store as DataStore | undefined) ?? (this.opened ??= this.openFolder());
  }

  async read({ id }: { id: string }): Promise<Readable> {
    try {
      const store = (await this.open()) as ReadableStore;
      return await (this.options.read ? this.options.read(id) : store.read(id));
    } catch (error) {
      throw storageFailed(`read upload ${id}`, error);
    }
  }

  async discard({ id }: { id: string }): Promise<void> {
    try {
      await (await this.open()).remove(id);
    } catch (error) {
      if (tusStatusOf(error) !== 404)
        this.logger.warn(`Upload ${id} is left in the tus store: ${inspect(error)}`);
    }
  }

  private async openFolder(): Promise<DataStore> {
    const { FileStore } = await loadTus('@tus/file-store', () => import('@tus/file-store'));
    const directory = join(this.settings.tempDir, 'activeblob.resumable');
    // FileStore would make it too, but end the process if it could not.
    await mkdir(this.settings.tempDir, { recursive: true });
    await mkdir(directory, { recursive: true, mode: 0o700 });
    const store = new FileStore({ directory });
    store.extensions = ['creation', 'creation-with-upload', 'termination'];
    return store;
  }
}
