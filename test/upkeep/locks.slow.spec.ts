import { describe, expect, jest, test } from '@jest/globals';
import { FilesystemStorage } from 'nestjs-activeblob';
import { killLockHolder } from '../database/locks.js';
import { withPgOptions } from '../database/orm-options.js';
import { keysOf } from '../storage/storage-helpers.js';
import type { TestApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { png, text } from '../support/files.js';
import { useFolders } from '../support/folders.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { eventually } from '../support/http.js';
import { leaveStray } from './upkeep-helpers.js';

const { newApp } = useFreshApps();
const newFolder = useFolders();
const MIGRATION = { from: 'old', to: 'new', wait: 0 };
const LOCK_LOST = { code: 'database_unavailable', message: expect.stringContaining('holds its lock') };

async function appWithTwoStorages(orm = {}) {
  const storage = {
    old: new FilesystemStorage({ path: newFolder() }),
    new: new FilesystemStorage({ path: newFolder() }),
  };
  return { app: await newApp({ options: { storage, defaultStorage: 'old' }, orm }), ...storage };
}

/** Ends the lock's connection when the storage is first listed to its end. */
function loseLockAfterListing(app: TestApp, storage: FilesystemStorage) {
  const list = storage.list.bind(storage);
  jest.spyOn(storage, 'list').mockImplementationOnce(async function* () {
    yield* list();
    await killLockHolder(app);
  });
}

describe('when the connection that holds the lock is lost', () => {
  test('a migration deletes nothing more, and the next one finishes', async () => {
    const { app, old } = await appWithTwoStorages();
    const { id } = await app.blobs.create(text());
    loseLockAfterListing(app, old);
    await expect(app.blobs.migrate(MIGRATION)).rejects.toMatchObject(LOCK_LOST);
    expect(await keysOf(old)).toEqual([id]);
    expect((await app.blobs.migrate(MIGRATION)).deletedObjects).toBe(1);
  });

  test('a migration does not sit out its wait', async () => {
    const { app } = await appWithTwoStorages();
    await app.blobs.create(text());
    let step = '';
    const migrating = app.blobs
      .migrate({ ...MIGRATION, wait: 3600, onProgress: (progress) => (step = progress.step) })
      .catch((error: unknown) => error);
    await eventually(async () => expect(step).toContain('waiting'));
    await killLockHolder(app);
    expect(await migrating).toMatchObject(LOCK_LOST);
  });

  test('a sweep deletes nothing more', async () => {
    const app = await newApp();
    await app.blobs.create(text());
    await leaveStray(app.storage, 3);
    loseLockAfterListing(app, app.storage);
    await expect(app.blobs.sweep({ olderThan: 0 })).rejects.toMatchObject(LOCK_LOST);
    expect(await app.files()).toHaveLength(2);
  });
});

test("upkeep inside the caller's transaction does not wait for its locks", async () => {
  // With this timeout, a statement that waited for a lock would wait until the test fails.
  const { app, old } = await appWithTwoStorages(withPgOptions({ lock_timeout: 3_600_000 }));
  const { blobs } = app;
  const em = app.em();
  const post = em.create(Post, { title: 'A post' });
  await app.attachments.attach(post, 'photo', await png());
  await em.flush();
  await app.fetch(post.photo!.variant({ resizeToLimit: [8, 8] }).url());
  await old.delete((await blobs.create(text('lost.txt', 'lost'))).id);
  await blobs.create(text('unused.txt', 'unused'));

  await em.transactional(async (inner) => {
    for (const table of ['blobs', 'attachments', 'uploads', 'variants']) {
      await inner.execute(`select from active_blob_${table} for update`);
    }
    expect(await blobs.sweep({ olderThan: 0 })).toMatchObject({ purgedBlobs: 0 });
    expect(await blobs.purgeUnattached({ olderThan: 0 })).toMatchObject({ purgedBlobs: 0 });
    expect(await blobs.verify()).toMatchObject({ damagedBlobs: 1 });
    expect((await blobs.analyzeAll({ again: true })).failures).toContainEqual(
      expect.objectContaining({ message: expect.stringContaining('has locked its row') }),
    );
    expect((await blobs.makeVariants()).failures).toMatchObject([
      { message: expect.stringContaining('lock') },
    ]);
    expect(await blobs.dropVariants()).toMatchObject({ droppedVariants: 0 });
    expect(await blobs.migrate(MIGRATION)).toMatchObject({ movedBlobs: 0, failed: 4 });
  });

  expect(await blobs.migrate(MIGRATION)).toMatchObject({ movedBlobs: 2, movedVariants: 1 });
});
