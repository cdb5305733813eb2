import { buffer } from 'node:stream/consumers';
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
