import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FilesystemStorage } from '../storage/filesystem.storage.js';

/** Uses its own folder, so that parallel test workers share no files. It removes the folder when the app closes. */
export class TemporaryStorage extends FilesystemStorage {
  constructor(private readonly folder = join(tmpdir(), `blobs-${randomUUID()}`)) {
    super({ path: folder });
  }

  close(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true });
  }
}
