import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import type { StorageObject } from '../../storage/blob-storage.js';
import { objectFromBytes } from '../../storage/storage-object.js';
import { LARGE, streamedObject, type Cases } from './contract-case.js';

const SIZES = [100_000, LARGE];

export const writeCases: Cases = {
  async 'stores bytes from memory and from a stream'(context) {
    const data = randomBytes(70_000);
    const key = context.newKey();
    await context.storage.put(key, objectFromBytes(data, 'image/png'));
    await context.assertContent(key, data);
    await context.assertContent(await context.store(data), data);
  },

  async 'stores an empty object'(context) {
    const key = await context.store(new Uint8Array());
    await context.assertContent(key, new Uint8Array());
    assert.equal((await context.storage.stat(key))?.size, 0);
  },

  async 'stores a large object'(context) {
    const data = randomBytes(LARGE);
    const key = await context.store(data);
    await context.assertContent(key, data);
    const [start, end] = [8 * 1024 ** 2 - 5, 8 * 1024 ** 2 + 5];
    await context.assertContent(key, data.subarray(start, end + 1), { start, end });
  },

  async 'replaces an object of the same key'(context) {
    const key = await context.store(randomBytes(2000));
    const shorter = randomBytes(50);
    await context.storage.put(key, streamedObject(shorter));
    await context.assertContent(key, shorter);
  },

  async 'stores nothing when the source fails'(context) {
    for (const size of SIZES) {
      const key = context.newKey();
      await assert.rejects(context.storage.put(key, failingObject(size)));
      await context.assertMissing(key);
    }
  },

  async 'stores nothing when the source is shorter or longer than its size'(context) {
    for (const size of SIZES) {
      for (const actual of [size - 1, size + 1]) {
        const key = context.newKey();
        await assert.rejects(context.storage.put(key, { ...streamedObject(Buffer.alloc(actual)), size }));
        await context.assertMissing(key);
      }
    }
  },

  async 'keeps the old object when a replacement fails'(context) {
    const old = randomBytes(100);
    const key = await context.store(old);
    for (const size of SIZES) await assert.rejects(context.storage.put(key, failingObject(size)));
    await context.assertContent(key, old);
  },

  async 'keeps one whole object of concurrent writes to a key'(context) {
    const key = context.newKey();
    const versions = [1, 2, 3, 4].map((step) => randomBytes(step * 100_000));
    await Promise.all(versions.map((data) => context.storage.put(key, streamedObject(data))));
    const entry = await context.storage.stat(key);
    const winner = versions.find((data) => data.length === entry?.size);
    assert.ok(winner, 'the stored size matches none of the writes');
    await context.assertContent(key, winner);
  },

  async 'refuses a key that could name something outside the storage'({ storage }) {
    for (const key of ['../outside', 'a/b', '']) {
      await assert.rejects(storage.put(key, streamedObject(randomBytes(1))));
      await assert.rejects(storage.get(key), (error: { code?: string }) => error.code !== 'object_missing');
    }
  },
};

/** Returns an object whose stream fails just before the last byte, in any range that contains that byte. */
function failingObject(size: number): StorageObject {
  function* chunks(start: number, end: number): Generator<Buffer> {
    yield Buffer.alloc(Math.min(end + 1, size - 1) - start);
    if (end >= size - 1) throw new Error('The source failed on purpose.');
  }
  return {
    size,
    contentType: 'application/octet-stream',
    open: ({ start, end } = { start: 0, end: size - 1 }) =>
      Promise.resolve(Readable.from(chunks(start, end), { objectMode: false })),
  };
}
