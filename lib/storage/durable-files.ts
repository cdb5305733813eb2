import { closeSync, constants, fsync, open as openWithCallback, write } from 'node:fs';
import { link, mkdir, open, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { systemCodeOf } from '../common/errors.js';
import type { StorageObject } from './blob-storage.js';

// For a small upload, each call to the thread pool costs about as much as the hashing. We therefore use plain
// descriptors, which can be closed synchronously. Closing a synced descriptor does not wait for the disk.
const [openDescriptor, writeDescriptor, syncDescriptor] = [
  promisify(openWithCallback),
  promisify(write),
  promisify(fsync),
];

/** Writes a new file, and resolves once the disk has it. */
export async function writeDurably(path: string, object: StorageObject): Promise<void> {
  if (object.data?.length === object.size) return writeBytes(path, object.data);
  const linked = object.path !== undefined && (await tryLink(object.path, path));
  const file = await open(path, linked ? 'r+' : 'wx');
  try {
    if (!linked) await writeFile(file, await object.open());
    const { size } = await file.stat();
    if (size !== object.size) throw new Error(`got ${size} of ${object.size} bytes`);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Runs `work`, and creates the folder only if `work` fails without it. This saves a system call on most writes. */
export async function inFolder(folder: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (systemCodeOf(error) !== 'ENOENT') throw error;
    const firstMade = (await mkdir(folder, { recursive: true })) ?? folder;
    for (let made = folder; made.length >= firstMade.length; made = dirname(made))
      await syncFolder(dirname(made));
    await work();
  }
}

/**
 * A rename survives a power failure only after its folder is synced. Windows cannot sync a folder and does not need
 * to.
 */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const descriptor = await openDescriptor(folder, 'r');
  await syncDescriptor(descriptor).finally(() => closeSync(descriptor));
}

async function writeBytes(path: string, data: Uint8Array): Promise<void> {
  // On Linux, O_SYNC does a write and an fsync in one call. On other systems its guarantee is weaker.
  const syncsItself = process.platform === 'linux' && data.length > 0;
  const { O_WRONLY, O_CREAT, O_EXCL, O_SYNC } = constants;
  const descriptor = await openDescriptor(path, O_WRONLY | O_CREAT | O_EXCL | (syncsItself ? O_SYNC : 0));
  try {
    for (let at = 0; at < data.length;) at += (await writeDescriptor(descriptor, data, at)).bytesWritten;
    if (!syncsItself) await syncDescriptor(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Hard links fail across devices and on some network filesystems. The caller then copies the file. */
function tryLink(from: string, to: string): Promise<boolean> {
  return link(from, to).then(
    () => true,
    () => false,
  );
}
