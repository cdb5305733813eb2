import { rm, truncate } from 'node:fs/promises';
import { describe, expect, test } from '@jest/globals';
import { MikroORM } from '@mikro-orm/postgresql';
import { query } from '../support/database.js';
import { BLOBS, useMediaFixture, VARIANTS } from './use-media-fixture.js';

// Every release must open this. Fix the code or add a migration, never the fixture.
describe('the documents, transcodes and focal points of format v3', () => {
  const { fixture, queue, blobs, variantRows, loadLesson, storedKeys, pathOf, expectStoredDownloads } =
    useMediaFixture();

  test('need no change of the tables', async () => {
    expect(await fixture.app.get(MikroORM).schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
  });

  test('load with the same JSON', async () => {
    expect(JSON.parse(JSON.stringify(await loadLesson()))).toMatchObject(fixture.issued.lesson);
  });

  test('answer their URLs from what is stored, and start no job', expectStoredDownloads);

  test('have jobs that find their results stored', async () => {
    const before = await variantRows();
    expect(fixture.issued.jobs).toHaveLength(2);
    for (const job of fixture.issued.jobs) await queue.run(job);
    expect(await variantRows()).toEqual(before);
  });

  test('are whole, and the sweep neither takes nor makes any of them', async () => {
    const before = await variantRows();
    expect(await blobs().sweep({ olderThan: 0, strayOlderThan: 0 })).toMatchObject({
      madeVariants: 0,
      failed: 0,
    });
    expect(await blobs().verify()).toMatchObject({ checkedBlobs: BLOBS, droppedVariants: 0, failed: 0 });
    expect(await variantRows()).toEqual(before);
    expect(await storedKeys()).toHaveLength(BLOBS + VARIANTS);
  });

  test('are moved by migrate, which empties the source', async () => {
    const report = await blobs().migrate({ from: 'default', to: 'other', wait: 0 });
    expect(report).toMatchObject({ movedBlobs: BLOBS, movedVariants: VARIANTS, failed: 0 });
    expect(await storedKeys()).toEqual([]);
    await expectStoredDownloads();
    await blobs().migrate({ from: 'other', to: 'default', wait: 0 });
  });

  test('lose to verify a PDF that is cut short and a missing video, and no other variant', async () => {
    const others = (await variantRows()).filter(
      (row) => !['application/pdf', 'video/mp4'].includes(row.content_type),
    );
    await truncate(await pathOf('application/pdf'), 10);
    await rm(await pathOf('video/mp4'));
    expect(await blobs().verify()).toMatchObject({ droppedVariants: 2, damagedBlobs: 0, failed: 0 });
    expect(await variantRows()).toEqual(others);
    expect(await storedKeys()).toHaveLength(BLOBS + others.length);
  });
});

describe("the sweep, given format v3's PDF and transcodes,", () => {
  const { fixture, blobs, variantRows, storedKeys } = useMediaFixture();

  test('deletes the bytes of one whose row is gone', async () => {
    await query(fixture.database.url, "delete from active_blob_variants where content_type = 'audio/mp4'");
    expect(await blobs().sweep({ strayOlderThan: 0 })).toMatchObject({ strayObjects: 1, failed: 0 });
  });

  test('deletes them with their blobs', async () => {
    await query(fixture.database.url, 'delete from lesson');
    expect(await blobs().sweep({ force: true })).toMatchObject({
      purgedBlobs: BLOBS,
      strayObjects: 0,
      failed: 0,
    });
    expect(await variantRows()).toEqual([]);
    expect(await storedKeys()).toEqual([]);
  });
});
