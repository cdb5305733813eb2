import { constants, open } from 'node:fs/promises';
import { basename } from 'node:path';
import { systemCodeOf } from '../common/errors.js';
import { invalidSource, type SourceContent } from './source-content.js';

const CHUNK_BYTES = 256 * 1024;

/** Messages give the base name only, as they may reach a client. The cause has the whole path. */
export async function openPath(path: string): Promise<SourceContent> {
  const filename = basename(path);
  const name = JSON.stringify(filename);
  // Without O_NONBLOCK, opening a named pipe waits for a writer.
  const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK).catch((error: unknown) => {
    const code = String(systemCodeOf(error));
    throw invalidSource(
      `The file ${name} ${code === 'ENOENT' ? 'does not exist' : `cannot be opened (${code})`}.`,
      error,
    );
  });
  try {
    const stats = await handle.stat();
    if (!stats.isFile()) {
      throw invalidSource(
        `The path ${name} is ${stats.isDirectory() ? 'a directory' : 'not a regular file'}.`,
      );
    }
    return { bytes: handle.createReadStream({ highWaterMark: CHUNK_BYTES }), size: stats.size, filename };
  } catch (error) {
    await handle.close();
    throw error;
  }
}
