import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { MemoryStorage } from 'nestjs-activeblob';
import { ResumableStore } from '#lib/uploads/resumable/resumable-store.js';
import { keysOf } from '../../storage/storage-helpers.js';
import { useFreshApps } from '../../support/fresh-apps.js';
import { OPEN, uploadDirectly } from '../../uploads/direct/direct-client.js';
import { begin, patch, unfinishedFiles } from '../../uploads/resumable/tus-client.js';
import { text } from '../../support/files.js';
import { exists, savePost } from '../../support/posts.js';
import { ageFile, leaveStray, letDaysPass } from '../upkeep-helpers.js';

const { newApp } = useFreshApps();
const setup = { options: OPEN };

test('direct uploads that were never used, or never attached, go', async () => {
  const app = await newApp(setup);
  await uploadDirectly(app, text());
  await app.blobs.findSigned((await uploadDirectly(app, text())).signedId);
  await letDaysPass(app, 3);
  expect(await app.blobs.sweep()).toMatchObject({ abandonedDirectUploads: 1, purgedBlobs: 1 });
  expect(await app.files()).toEqual([]);
  expect(await app.count('uploads')).toBe(0);
});

test('an attached one keeps its row until its signed id has expired', async () => {
  const app = await newApp(setup);
  const { signedId } = await uploadDirectly(app, text());
  const { post } = await savePost(app, { cover: signedId });
  await app.blobs.sweep({ olderThan: 0 });
  expect((await app.blobs.findSigned(signedId)).blob.id).toBe(post.cover!.blob.id);
  await letDaysPass(app, 3);
  await app.blobs.sweep();
  expect(await app.count('uploads')).toBe(0);
  expect(await app.count('blobs')).toBe(1);
});

test('staged bytes stay while the upload is pending, and go if they come back after its attach', async () => {
  const app = await newApp(setup);
  const { signedId } = await uploadDirectly(app, text());
  const [staged] = await keysOf(app.storage);
  await ageFile(app.storage.localPath(staged), 1.5);
  expect(await app.blobs.sweep()).toMatchObject({ strayObjects: 0 });

  const { post } = await savePost(app, { cover: signedId });
  await leaveStray(app.storage, 2, staged);
  await leaveStray(app.storage, 2, 'staging-notes');
  await app.blobs.sweep();
  expect(await keysOf(app.storage)).toEqual([post.cover!.blob.id, 'staging-notes']);
});

test('a direct upload of the bytes of a blob that was just detached does not take it along', async () => {
  const [app, file] = [await newApp(setup), text()];
  const { post } = await savePost(app, { cover: file });
  const { blob } = post.cover!;
  await app.attachments.detach(post, 'cover');
  await app.blobs.findSigned((await uploadDirectly(app, file)).signedId);
  expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({ expiredUploads: 1 });
  expect(await exists(app, blob)).toBe(true);
});

test('old files of resumable uploads go when another instance has removed their rows', async () => {
  const app = await newApp(setup);
  const start = async (days: number) => {
    const path = await begin(app, text());
    await patch(app, path, Buffer.from('half'));
    const id = path.slice(-36);
    for (const name of [id, `${id}.json`])
      await ageFile(join(app.storage.spoolDirectory, 'activeblob.resumable', name), days);
    return id;
  };
  const [left, young, pending] = [await start(3), await start(1.5), await start(3)];
  await app.sql('delete from active_blob_uploads where id = any($1)', [[left, young]]);

  expect(await app.blobs.sweep()).toMatchObject({ spoolFiles: 2, failed: 0 });
  expect((await unfinishedFiles(app)).sort()).toEqual(
    [young, pending].flatMap((id) => [id, `${id}.json`]).sort(),
  );
});

test('the removal of abandoned uploads tells of its progress, and can be stopped', async () => {
  const app = await newApp(setup);
  await app.sql(`insert into active_blob_uploads (id, state, direct)
    select gen_random_uuid(), 'pending', '{"storage": "default"}' from generate_series(1, 501)`);
  const controller = new AbortController();
  const onProgress = ({ step }: { step: string }) => step.includes('abandoned') && controller.abort();
  await expect(app.blobs.sweep({ olderThan: 0, onProgress, signal: controller.signal })).rejects.toThrow(
    'aborted',
  );
  expect(await app.count('uploads')).toBe(1);
});

test("the sweep leaves alone another app's unfinished uploads in the system's temporary folder", async () => {
  const directUploads = { authorize: () => true, resumable: true };
  const start = () => newApp({ options: { storage: new MemoryStorage(), directUploads } });
  const [app, other, file] = [await start(), await start(), text()];
  const path = await begin(app, file);
  const { folder } = app.app.get(ResumableStore);
  for (const name of await readdir(folder)) await ageFile(join(folder, name), 3);

  await other.blobs.sweep();
  expect((await patch(app, path, file.data)).status).toBe(204);
  await rm(folder, { recursive: true });
});
