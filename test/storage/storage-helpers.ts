import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll } from '@jest/globals';
import type { BlobStorage } from 'nestjs-activeblob';
import { objectFromBytes } from '#lib/storage/storage-object.js';

export const MiB = 1024 ** 2;

export const objectOf = (data: string | Buffer, contentType = 'text/plain') =>
  objectFromBytes(Buffer.from(data), contentType);

export const bytesOf = async (storage: BlobStorage, key: string) => buffer(await storage.get(key));

export const textOf = async (storage: BlobStorage, key: string) => String(await bytesOf(storage, key));

export async function keysOf(storage: BlobStorage) {
  const keys: string[] = [];
  for await (const { key } of storage.list()) keys.push(key);
  return keys.sort();
}

/** Gives a maker of empty folders, which are removed after the file's tests. */
export function useFolders() {
  const root = mkdtempSync(join(tmpdir(), 'activeblob-storage-'));
  afterAll(() => rm(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, 'folder-'));
}
