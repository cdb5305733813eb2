import { closeSync, constants, fsync, open as openWithCallback, write } from 'node:fs';
import { link, mkdir, open, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { systemCodeOf } from '../common/errors.js';
import type { StorageObject } from './blob-storage.js';

// Plain descriptors, since each trip to the thread pool costs a small upload about as much as its hashes.
// Closing one that is synced already does not wait for the disk.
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

/** Makes the folder only when the write finds none, which saves a system call on every other write. */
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

/** A rename survives a power cut only once its folder is synced. Windows cannot, and need not. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const descriptor = await openDescriptor(folder, 'r');
  await syncDescriptor(descriptor).finally(() => closeSync(descriptor));
}

async function writeBytes(path: string, data: Uint8Array): Promise<void> {
  // On Linux, O_SYNC is a write and an fsync in one call. Elsewhere it promises less.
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

/** Links fail across devices and on some network filesystems; a copy then does the job. */
function tryLink(from: string, to: string): Promise<boolean> {
  return link(from, to).then(
    () => true,
    () => false,
  );
}
