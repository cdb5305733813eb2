import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import type { StorageObject } from '../../storage/blob-storage.js';
import { objectFromBytes } from '../../storage/storage-object.js';
import { LARGE, streamedObject, type Cases } from './contract-case.js';

const SIZES = [100_000, LARGE];

export const writeCases: Cases = {
  async 'stores bytes from memory and from a stream'(trial) {
    const data = randomBytes(70_000);
    const key = trial.newKey();
    await trial.storage.put(key, objectFromBytes(data, 'image/png'));
    await trial.assertHolds(key, data);
    await trial.assertHolds(await trial.store(data), data);
  },

  async 'stores an empty object'(trial) {
    const key = await trial.store(new Uint8Array());
    await trial.assertHolds(key, new Uint8Array());
    assert.equal((await trial.storage.stat(key))?.size, 0);
  },

  async 'stores a large object'(trial) {
    const data = randomBytes(LARGE);
    const key = await trial.store(data);
    await trial.assertHolds(key, data);
    const [start, end] = [8 * 1024 ** 2 - 5, 8 * 1024 ** 2 + 5];
    await trial.assertHolds(key, data.subarray(start, end + 1), { start, end });
  },

  async 'replaces an object of the same key'(trial) {
    const key = await trial.store(randomBytes(2000));
    const shorter = randomBytes(50);
    await trial.storage.put(key, streamedObject(shorter));
    await trial.assertHolds(key, shorter);
  },

  async 'stores nothing when the source fails'(trial) {
    for (const size of SIZES) {
      const key = trial.newKey();
      await assert.rejects(trial.storage.put(key, failingObject(size)));
      await trial.assertMissing(key);
    }
  },

  async 'stores nothing when the source is shorter or longer than its size'(trial) {
    for (const size of SIZES) {
      for (const actual of [size - 1, size + 1]) {
        const key = trial.newKey();
        await assert.rejects(trial.storage.put(key, { ...streamedObject(Buffer.alloc(actual)), size }));
        await trial.assertMissing(key);
      }
    }
  },

  async 'keeps the old object when a replacement fails'(trial) {
    const old = randomBytes(100);
    const key = await trial.store(old);
    for (const size of SIZES) await assert.rejects(trial.storage.put(key, failingObject(size)));
    await trial.assertHolds(key, old);
  },

  async 'keeps one whole object of concurrent writes to a key'(trial) {
    const key = trial.newKey();
    const versions = [1, 2, 3, 4].map((step) => randomBytes(step * 100_000));
    await Promise.all(versions.map((data) => trial.storage.put(key, streamedObject(data))));
    const entry = await trial.storage.stat(key);
    const winner = versions.find((data) => data.length === entry?.size);
    assert.ok(winner, 'the size is that of none of the writes');
    await trial.assertHolds(key, winner);
  },

  async 'refuses a key that could name something outside the storage'({ storage }) {
    for (const key of ['../outside', 'a/b', '']) {
      await assert.rejects(storage.put(key, streamedObject(randomBytes(1))));
      await assert.rejects(storage.get(key), (error: { code?: string }) => error.code !== 'object_missing');
    }
  },
};

/** Fails just before its last byte, whichever range holds that. */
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
