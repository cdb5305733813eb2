import { hash } from 'node:crypto';
import { mkdir, open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { Injectable, Logger } from '@nestjs/common';
import type { DataStore } from '@tus/server';
import type { PendingBytes } from '../../blobs/direct/pending-uploads.js';
import type { DirectRow } from '../../blobs/direct/upload.queries.js';
import { systemCodeOf } from '../../common/errors.js';
import { Orm } from '../../database/orm.js';
import { UploadSettings } from '../upload-settings.js';
import type { ResumableOptions } from './resumable-options.js';
import { loadTus, storeFailed, tusStatusOf } from './tus-packages.js';

type ReadableStore = DataStore & Required<Pick<ResumableOptions, 'read'>>;

/** The tus store, which keeps a resumable upload until its last byte has arrived. */
@Injectable()
export class ResumableStore implements PendingBytes {
  private readonly logger = new Logger('ActiveBlob');
  private readonly options: ResumableOptions;
  private opened?: Promise<DataStore>;

  constructor(
    private readonly settings: UploadSettings,
    private readonly orm: Orm,
  ) {
    this.options = settings.directUploads?.resumable || {};
  }

  /** The folder of the default store. */
  get folder(): string {
    const folder = join(this.settings.tempDir, 'activeblob.resumable');
    if (this.settings.tempDir !== tmpdir()) return folder;
    // Other apps share the system's temp folder. Each app gets its own subfolder, so that another app cannot block
    // access to it or sweep its uploads.
    const { host, port, dbName, schema } = this.orm.instance.config.getAll();
    const app = JSON.stringify([process.getuid?.(), host, port, dbName, schema]);
    return `${folder}-${hash('sha256', app).slice(0, 12)}`;
  }

  async open(): Promise<DataStore> {
    return (this.options.store as DataStore | undefined) ?? (this.opened ??= this.openFolder());
  }

  async read({ id, direct }: DirectRow): Promise<Readable> {
    // S3Store creates no object for an empty upload.
    if (direct.size === 0) return Readable.from([]);
    try {
      const store = (await this.open()) as ReadableStore;
      return await (this.options.read ? this.options.read(id) : store.read(id));
    } catch (error) {
      throw storeFailed(`read upload ${id}`, error);
    }
  }

  async remove(id: string): Promise<void> {
    try {
      const store = await this.open();
      await store.remove(id).catch(async (error: unknown) => {
        if (tusStatusOf(error) !== 404) throw error;
        await this.options.remove?.(id);
        if (await this.hasFile(id)) throw new Error('its file is still there');
      });
    } catch (error) {
      throw storeFailed(`delete upload ${id}`, error);
    }
  }

  /** Like `remove`, but it only logs a failure. */
  async discard({ id }: { id: string }): Promise<void> {
    await this.remove(id).catch((error: unknown) => {
      this.logger.warn(`Upload ${id} is left in the tus store: ${inspect(error)}`);
    });
  }

  /** Throws if the store reported an upload as missing only because it could not read it. */
  async confirmMissing(id: string): Promise<void> {
    await this.hasFile(`${id}.json`).catch((error: unknown) => {
      throw storeFailed(`read upload ${id}`, error);
    });
  }

  /** FileStore reports every disk error as a missing upload, so this method checks the disk directly. */
  private async hasFile(name: string): Promise<boolean> {
    const { directory } = (await this.open()) as { directory?: unknown };
    if (typeof directory !== 'string') return false;
    try {
      const file = await open(join(directory, name));
      await file.read(Buffer.alloc(1)).finally(() => file.close());
      return true;
    } catch (error) {
      if (systemCodeOf(error) === 'ENOENT') return false;
      throw error;
    }
  }

  private async openFolder(): Promise<DataStore> {
    const { FileStore } = await loadTus('@tus/file-store', () => import('@tus/file-store'));
    // FileStore also creates the folder, but it crashes the process if that fails.
    await mkdir(this.settings.tempDir, { recursive: true });
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const store = new FileStore({ directory: this.folder });
    store.extensions = ['creation', 'creation-with-upload', 'termination'];
    return store;
  }
}
