import { describe, expect, jest, test } from '@jest/globals';
import type { BlobUpload } from 'nestjs-activeblob';
import { Post } from '../../support/entities.js';
import { text } from '../../support/files.js';
import { useFreshApps } from '../../support/fresh-apps.js';
import { exists, savePost } from '../../support/posts.js';
import { DAY, leaveStray, letDaysPass, losingQueue, snapshot } from '../upkeep-helpers.js';

const { newApp } = useFreshApps();

describe('sweep', () => {
  test('purges uploads that were not attached for two days, and no others', async () => {
    const app = await newApp();
    const old = await app.blobs.upload(text('a', '12345'));
    const { post } = await savePost(app, { cover: text() });
    await letDaysPass(app, 2);
    const young = await app.blobs.upload(text());
    await letDaysPass(app, 1);

    expect(await app.blobs.sweep()).toMatchObject({
      expiredUploads: 1,
      purgedBlobs: 1,
      purgedBytes: 5,
      failed: 0,
    });
    expect(await exists(app, old.blob)).toBe(false);
    expect(await exists(app, young.blob)).toBe(true);
    expect(await exists(app, post.cover!.blob)).toBe(true);
    expect(await app.blobs.sweep({ olderThan: DAY / 2 })).toMatchObject({ purgedBlobs: 1 });
  });

  test('waits for as long as a signed id lasts', async () => {
    const app = await newApp({ options: { signedIdExpiresIn: 7 * DAY } });
    const { blob } = await app.blobs.upload(text());
    await letDaysPass(app, 6);
    await app.blobs.sweep();
    expect(await exists(app, blob)).toBe(true);
  });

  test('makes up a lost purge', async () => {
    const app = await newApp({ options: { queue: losingQueue } });
    const { post } = await savePost(app, { cover: text() });
    const { blob } = post.cover!;
    await app.attachments.purgeLater(post, 'cover');
    expect(await exists(app, blob)).toBe(true);
    await app.blobs.sweep();
    expect(await exists(app, blob)).toBe(false);
    expect(await app.count('uploads')).toBe(0);
  });

  test('goes through more blobs than fit in a batch, and tells of its progress', async () => {
    const app = await newApp();
    await app.sql(`with made as (
        insert into active_blob_blobs (id, storage, type, size, content_type, sha1, sha256, metadata, analyzed)
        select gen_random_uuid(), 'default', 'file', 1, 'text/plain', n, n, '{}', true from generate_series(1, 1201) n
        returning id
      ) insert into active_blob_uploads (id, state, blob_id) select gen_random_uuid(), 'held', id from made`);
    expect(await app.blobs.purgeUnattached({ olderThan: 0, dryRun: true })).toMatchObject({
      purgedBlobs: 1201,
    });
    const onProgress = jest.fn();
    expect(await app.blobs.sweep({ olderThan: 0, onProgress })).toMatchObject({ purgedBlobs: 1201 });
    expect(onProgress).toHaveBeenCalledWith({ step: 'purging blobs', done: 500 });
  });

  test('in a dry run changes nothing, and reports what the real run then does', async () => {
    const app = await newApp();
    const [shared, sharedByOrphans, held] = [text(), text(), text()];
    await app.blobs.upload(text());
    await app.blobs.upload(shared);
    await savePost(app, { files: [shared, text()] });
    const orphaned = [
      await savePost(app, { files: [shared, sharedByOrphans, held] }),
      await savePost(app, { cover: sharedByOrphans }),
    ];
    await app.em().nativeDelete(
      Post,
      orphaned.map(({ post }) => post.id),
    );
    await letDaysPass(app, 3);
    await app.blobs.upload(held);
    await leaveStray(app.storage, 2);

    const before = await snapshot(app);
    const predicted = await app.blobs.sweep({ dryRun: true });
    expect(await snapshot(app)).toEqual(before);
    expect(predicted).toMatchObject({
      expiredUploads: 2,
      orphanedAttachments: 4,
      purgedBlobs: 2,
      strayObjects: 1,
    });
    expect(await app.blobs.sweep()).toEqual({ ...predicted, dryRun: false });
  });
});

test('a detached blob outlives the sweep, and a forgotten duplicate, but not purgeUnattached', async () => {
  const app = await newApp();
  const file = text();
  const { post } = await savePost(app, { cover: file, files: [text()] });
  const { blob } = post.cover!;
  await app.attachments.detach(post, 'cover');
  await app.blobs.upload(file);
  await letDaysPass(app, 30);

  expect(await app.blobs.sweep()).toMatchObject({ expiredUploads: 1, purgedBlobs: 0 });
  expect(await app.blobs.purgeUnattached({ olderThan: 31 * DAY })).toMatchObject({ purgedBlobs: 0 });
  expect(await app.blobs.purgeUnattached({ olderThan: DAY, dryRun: true })).toMatchObject({ purgedBlobs: 1 });
  expect(await exists(app, blob)).toBe(true);
  expect(await app.blobs.purgeUnattached({ olderThan: DAY })).toMatchObject({ purgedBlobs: 1 });
  expect(await exists(app, blob)).toBe(false);
  expect(await app.count('blobs')).toBe(1);
});

test('purgeUnattached with 0 takes every unattached blob, however young, and no other', async () => {
  const app = await newApp();
  const { post } = await savePost(app, { cover: text(), files: [text()] });
  await app.attachments.detach(post, 'files');
  const file = text();
  await Promise.all([app.blobs.create(text()), app.blobs.upload(file), app.blobs.upload(file)]);

  expect(await app.blobs.purgeUnattached({ olderThan: 0 })).toMatchObject({ purgedBlobs: 3 });
  expect(await app.files()).toEqual([post.cover!.blob.id]);
  expect(await app.count('uploads')).toBe(0);
  await expect(app.blobs.purgeUnattached({ olderThan: new Date() as never })).rejects.toThrow('use seconds');
});

describe.each(['sweep', 'purgeUnattached'] as const)('%s', (method) => {
  test('keeps a blob that a foreign key of the app refers to, even one that cascades', async () => {
    const app = await newApp();
    const blob = await app.blobs.create(text());
    await app.sql('create table logos (blob_id uuid references active_blob_blobs on delete cascade)');
    await app.sql('insert into logos values ($1)', [blob.id]);
    expect(await app.blobs[method]({ olderThan: 0, dryRun: true })).toMatchObject({ purgedBlobs: 0 });
    await app.blobs[method]({ olderThan: 0 });
    expect(await exists(app, blob)).toBe(true);
  });

  test('keeps an old blob of which a duplicate has just arrived', async () => {
    const app = await newApp();
    const file = text();
    await app.blobs.upload(file);
    await letDaysPass(app, 3);
    const duplicate = await app.blobs.upload(file);
    await app.blobs[method]({ olderThan: DAY });
    expect(await app.blobs.download(duplicate)).toEqual(file.data);
  });

  test('loses no duplicate that arrives while it runs', async () => {
    const app = await newApp();
    for (let round = 0; round < 8; round++) {
      const files = Array.from({ length: 25 }, () => text());
      await Promise.all(files.map((file) => app.blobs.upload(file)));
      await letDaysPass(app, 3);
      const running = app.blobs[method]({ olderThan: DAY });
      const duplicates: BlobUpload[] = [];
      for (const file of files) duplicates.push(await app.blobs.upload(file));
      await running;
      const downloads = await Promise.all(duplicates.map((upload) => app.blobs.download(upload)));
      expect(downloads).toEqual(files.map(({ data }) => data));
    }
  });
});

test('wrong options are refused by name', async () => {
  const { blobs } = await newApp();
  await expect(blobs.purgeUnattached(undefined as never)).rejects.toThrow(
    '"olderThan" is wrong: it is required',
  );
  await expect(blobs.sweep({ olderThan: -1 })).rejects.toThrow('sweep: "olderThan" is wrong');
  await expect(blobs.sweep({ olderThan: NaN })).rejects.toThrow('"olderThan" is wrong');
  await expect(blobs.sweep({ dryrun: true } as never)).rejects.toThrow('there is no such option');
  await expect(blobs.verify({ storage: 's3' })).rejects.toThrow('No storage is named "s3"');
});
