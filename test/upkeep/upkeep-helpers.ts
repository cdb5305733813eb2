import { utimes } from 'node:fs/promises';
import type { BlobStorage, FilesystemStorage } from 'nestjs-activeblob';
import { ObjectIds } from '#lib/blobs/object-ids.js';
import { objectOf } from '../storage/storage-helpers.js';
import { SECRET, type TestApp } from '../support/app.js';

export const DAY = 86_400;
const ids = new ObjectIds({ secrets: [SECRET] } as any);

/** Moves the times of all rows back. */
export async function letDaysPass(app: TestApp, days: number) {
  for (const table of ['blobs', 'uploads', 'variants']) {
    await app.sql(`update active_blob_${table} set created_at = created_at - make_interval(days => $1)`, [
      days,
    ]);
  }
}

export async function ageFile(path: string, days: number) {
  const time = new Date(Date.now() - days * DAY * 1000);
  await utimes(path, time, time);
}

export function write(storage: BlobStorage, key: string, content: string | Buffer = 'other bytes') {
  return storage.put(key, objectOf(content));
}

/** An object without a row, as a process leaves it that is killed between the two. */
export async function leaveStray(storage: FilesystemStorage, days: number, key = ids.create()) {
  await write(storage, key);
  await ageFile(storage.localPath(key), days);
  return key;
}

/** Every row and file, to show that something changed nothing. */
export async function snapshot(app: TestApp) {
  const tables = ['blobs', 'attachments', 'uploads', 'variants'];
  const rows = await Promise.all(
    tables.map((table) => app.sql(`select * from active_blob_${table} order by id`)),
  );
  return [rows, (await app.files()).sort()];
}

/** A queue that loses every job, as a process does that is killed. */
export const losingQueue = { start() {}, enqueue() {}, stop() {} };
