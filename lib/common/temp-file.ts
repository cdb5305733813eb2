import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemCodeOf } from './errors.js';

/** The sweep removes old temp files only if their name has this prefix. */
export const TEMP_PREFIX = 'activeblob-';

/** The extension of a temporary folder in which a program works. The sweep removes no other folder. */
export const WORK_FOLDER_EXTENSION = '.work';

export interface TempFile {
  path: string;
  handle: FileHandle;
}

export async function createTempFile(folder: string, extension?: string | null): Promise<TempFile> {
  const path = join(folder, TEMP_PREFIX + randomUUID() + (extension ? `.${extension}` : ''));
  // Outside the system's temp folder the umask sets the mode, because the file may become the stored object.
  const mode = folder === tmpdir() ? 0o600 : 0o666;
  try {
    return { path, handle: await open(path, 'wx', mode) };
  } catch (error) {
    if (systemCodeOf(error) !== 'ENOENT') throw error;
    await mkdir(folder, { recursive: true });
    return { path, handle: await open(path, 'wx', mode) };
  }
}

/** Never throws. If it cannot remove the file, the sweep removes it later. */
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
