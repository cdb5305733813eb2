import { hash } from 'node:crypto';
import { expect, test } from '@jest/globals';
import type { TestApp } from '../support/app.js';
import { text } from '../support/files.js';
import { answerOf, json } from '../support/http.js';
import { savePost } from '../support/posts.js';
import { ageFile, keysIn, leaveStray, letDaysPass, useFreshApps } from './upkeep-helpers.js';

const { newApp } = useFreshApps();
const setup = { options: { directUploads: { authorize: () => true } } };

async function uploadDirectly(app: TestApp) {
  const { data, filename } = text();
  const blob = {
    filename,
    content_type: 'text/plain',
    byte_size: data.length,
    checksum: hash('md5', data, 'base64'),
  };
  const { body } = await answerOf(app.fetch('/blobs/direct-uploads', json({ blob })));
  const { url, headers } = body.direct_upload;
  expect((await app.fetch(url, { method: 'PUT', headers, body: data })).ok).toBe(true);
  return body.signed_id as string;
}

test('direct uploads that were never used, or never attached, go', async () => {
  const app = await newApp(setup);
  await uploadDirectly(app);
  await app.blobs.findSigned(await uploadDirectly(app));
  await letDaysPass(app, 3);
  expect(await app.blobs.sweep()).toMatchObject({ abandonedDirectUploads: 1, purgedBlobs: 1 });
  expect([await app.files(), await app.count('uploads')]).toEqual([[], 0]);
});

test('an attached one keeps its row until its signed id has expired', async () => {
  const app = await newApp(setup);
  const signedId = await uploadDirectly(app);
  const { post } = await savePost(app, { cover: signedId });
  await app.blobs.sweep({ olderThan: 0 });
  expect((await app.blobs.findSigned(signedId)).blob.id).toBe(post.cover!.blob.id);
  await letDaysPass(app, 3);
  await app.blobs.sweep();
  expect([await app.count('uploads'), await app.count('blobs')]).toEqual([0, 1]);
});

test('staged bytes stay while the upload is pending, and go if they come back after its attach', async () => {
  const app = await newApp(setup);
  const signedId = await uploadDirectly(app);
  const [staged] = await keysIn(app.storage);
  await ageFile(app.storage.localPath(staged), 1.5);
  expect(await app.blobs.sweep()).toMatchObject({ strayObjects: 0 });

  const { post } = await savePost(app, { cover: signedId });
  await leaveStray(app.storage, 2, staged);
  await leaveStray(app.storage, 2, 'staging-notes');
  await app.blobs.sweep();
  expect(await keysIn(app.storage)).toEqual([post.cover!.blob.id, 'staging-notes']);
});
