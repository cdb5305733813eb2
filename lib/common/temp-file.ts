import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemCodeOf } from './errors.js';

/** Upkeep removes old files of this prefix, and no others. */
export const TEMP_PREFIX = 'activeblob-';

export interface TempFile {
  path: string;
  handle: FileHandle;
}

export async function createTempFile(folder: string, extension?: string | null): Promise<TempFile> {
  const path = join(folder, TEMP_PREFIX + randomUUID() + (extension ? `.${extension}` : ''));
  // Elsewhere the umask decides, since the file may become the stored object.
  const mode = folder === tmpdir() ? 0o600 : 0o666;
  try {
    return { path, handle: await open(path, 'wx', mode) };
  } catch (error) {
    if (systemCodeOf(error) !== 'ENOENT') throw error;
    await mkdir(folder, { recursive: true });
    return { path, handle: await open(path, 'wx', mode) };
  }
}

/** Never fails: what it cannot remove is left to upkeep. */
export async function removeTempFile({ path, handle }: TempFile): Promise<void> {
  await handle.close().catch(() => undefined);
  await unlink(path).catch(() => undefined);
}

export async function withTempFile<T>(file: TempFile, use: (path: string) => T | Promise<T>): Promise<T> {
  try {
    return await use(file.path);
  } finally {
    await removeTempFile(file);
  }
}
