import { expect, test } from '@jest/globals';
import { instanceToPlain } from 'class-transformer';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { reload, savePost } from '../support/posts.js';

const app = useApp();

test('createdAt is the time of the attach, and a rename keeps it', async () => {
  const before = Date.now();
  const { em, post } = await savePost(app, { cover: text() });
  const createdAt = post.cover!.createdAt!;
  expect(createdAt.getTime()).toBeGreaterThanOrEqual(before);
  expect(createdAt.getTime()).toBeLessThanOrEqual(Date.now());

  post.cover!.filename = 'renamed.txt';
  await em.flush();
  const { cover } = await reload(app, post);
  expect(cover!.createdAt).toEqual(createdAt);
  expect(cover!.toJSON().createdAt).toBe(createdAt.toISOString());
  expect(instanceToPlain(cover).createdAt).toBe(createdAt.toISOString());
});

test('createdAt is null for the random ids of the first release', async () => {
  const { post } = await savePost(app, { cover: text() });
  await app.sql('update active_blob_attachments set id = gen_random_uuid() where id = $1', [post.cover!.id]);
  const { cover } = await reload(app, post);
  expect(cover!.createdAt).toBeNull();
  expect(cover!.toJSON().createdAt).toBeNull();
});
