import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { StorageEntry } from '../../storage/blob-storage.js';
import { inBatches, streamedObject, type Cases } from './contract-case.js';

/** One object more than the S3, Google Cloud and Azure adapters list in one page. */
const MORE_THAN_A_PAGE = 1001;

export const readCases: Cases = {
  async 'reads ranges, with both ends included'(context) {
    const data = randomBytes(300_000);
    const key = await context.store(data);
    const ranges = [
      { start: 0, end: 0 },
      { start: 0, end: 1 },
      { start: 1000, end: 270_000 },
      { start: 299_999, end: 299_999 },
      { start: 0, end: 299_999 },
    ];
    for (const range of ranges)
      await context.assertContent(key, data.subarray(range.start, range.end + 1), range);
  },

  async 'tells the size and time of an object'(context) {
    const key = await context.store(randomBytes(123));
    const entry = await context.storage.stat(key);
    assert.equal(entry?.key, key);
    assertFresh(entry, 123);
  },

  async 'reports a missing object as object_missing, and its stat as null'(context) {
    const key = context.newKey();
    await context.assertMissing(key);
    await assert.rejects(context.storage.get(key, { start: 0, end: 9 }), { code: 'object_missing' });
  },

  async 'deletes one object only, and does not mind deleting it again'(context) {
    const data = randomBytes(10);
    const [gone, kept] = [await context.store(data), await context.store(data)];
    await context.storage.delete(gone);
    await context.storage.delete(gone);
    await context.assertMissing(gone);
    await context.assertContent(kept, data);
  },

  async 'still reads after 60 abandoned downloads'(context) {
    const data = randomBytes(1024 ** 2);
    const key = await context.store(data);
    for (let count = 0; count < 60; count++) {
      const stream = await context.storage.get(key);
      if (count % 6 === 0) await once(stream, 'readable');
      stream.destroy();
    }
    await context.assertContent(key, data);
  },

  async 'lists every object once, over several pages'(context) {
    const keys = Array.from({ length: MORE_THAN_A_PAGE }, () => context.newKey());
    await inBatches(keys, (key) => context.storage.put(key, streamedObject(randomBytes(3))));
    const listed: string[] = [];
    for await (const entry of context.storage.list()) {
      if (!keys.includes(entry.key)) continue;
      assertFresh(entry, 3);
      listed.push(entry.key);
    }
    assert.deepEqual(listed.sort(), keys.sort());
  },

  async 'works again after close'(context) {
    const data = randomBytes(10);
    const key = await context.store(data);
    await context.storage.close?.();
    await context.assertContent(key, data);
  },
};

/** The sweep uses `modifiedAt` to tell a leftover file from an upload in progress. */
function assertFresh({ size, modifiedAt }: StorageEntry, expectedSize: number): void {
  assert.equal(size, expectedSize);
  assert.ok(
    Math.abs(Date.now() - modifiedAt.getTime()) < 15 * 60_000,
    'modifiedAt is not the time of the write',
  );
}
