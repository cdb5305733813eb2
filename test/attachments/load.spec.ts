import { afterEach, expect, jest, test } from '@jest/globals';
import pg from 'pg';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { png, text } from '../support/files.js';
import { reload, savePost } from '../support/posts.js';

const app = useApp();
afterEach(() => void jest.restoreAllMocks());

test('a list of 50 records with thumbnails takes as many queries as one record', async () => {
  const em = app.em();
  const photo = await app.blobs.upload(await png());
  for (let count = 0; count < 50; count++) {
    const post = em.create(Post, { title: 'Listed' });
    await app.attachments.attach(post, 'photo', photo);
    await app.attachments.attach(post, 'files', [text(), text()]);
  }
  await em.flush();

  const queries = jest.spyOn(pg.Client.prototype, 'query');
  for (const limit of [1, 50]) {
    queries.mockClear();
    const posts = await app.attachments.load(await app.em().find(Post, { title: 'Listed' }, { limit }));
    const json = JSON.parse(JSON.stringify(posts));
    expect(json.map(({ photo, files }) => [typeof photo.variants.thumb, files.length])).toEqual(
      Array(limit).fill(['string', 2]),
    );
    expect(queries).toHaveBeenCalledTimes(2);
  }
});

test('fills only the slots named, and tells empty from not loaded', async () => {
  const { post: saved } = await savePost(app, { files: [text()] });
  const post = await app.attachments.load(await app.em().findOneOrFail(Post, saved.id), ['cover']);
  expect(post.cover).toBeNull();
  expect(post.files).toBeUndefined();
  expect(await app.attachments.isAttached(post, 'files')).toBe(true);
});

test('shows what others have saved, but keeps what waits for a flush', async () => {
  const { post } = await savePost(app);
  const other = app.em();
  await app.attachments.attach(await other.findOneOrFail(Post, post.id), 'files', text('theirs'));
  await other.flush();
  await app.attachments.attach(post, 'cover', text('mine'));
  await app.attachments.load([post, post]);
  expect(post.cover!.filename).toBe('mine');
  expect(post.files!.map(({ filename }) => filename)).toEqual(['theirs']);
});

test('conditions on attachments combine with others', async () => {
  const [covered, bare] = [await savePost(app, { cover: text() }), await savePost(app, { files: [text()] })];
  const id = { $in: [covered.post.id, bare.post.id] };
  const idsOf = async (where) => (await app.em().find(Post, where)).map((post) => post.id);
  expect(await idsOf({ id, ...(app.attachments.whereAttached(Post, 'cover') as object) })).toEqual([
    covered.post.id,
  ]);
  expect(await idsOf({ $and: [{ id }, app.attachments.whereMissing(Post, 'cover')] })).toEqual([
    bare.post.id,
  ]);
});

test("keeps an attachment's unsaved changes, and shows those of others to the rest of it", async () => {
  const { em, post } = await savePost(app, { cover: text('a'), files: [text('b')] });
  post.cover!.filename = 'mine';
  post.files![0].metadata.alt = 'mine';
  await app.sql(
    `update active_blob_attachments set filename = 'theirs', metadata = '{"alt": "theirs"}' where record_id = $1`,
    [`${post.id}`],
  );
  await app.attachments.load(post);
  await em.flush();

  for (const { cover, files } of [post, await reload(app, post)]) {
    expect(cover!.filename).toBe('mine');
    expect(cover!.metadata).toEqual({ alt: 'theirs' });
    expect(files![0].filename).toBe('theirs');
    expect(files![0].metadata).toEqual({ alt: 'mine' });
  }
});

test.each([
  ['a date', { at: new Date(0) }],
  ['an undefined value', { alt: undefined, title: 'Mine' }],
])('does not take saved metadata with %s for an unsaved change', async (_, metadata) => {
  const { em, post } = await savePost(app, { cover: text() });
  post.cover!.metadata = metadata;
  await em.flush();
  await app.sql(`update active_blob_attachments set metadata = '{"alt": "theirs"}' where id = $1`, [
    post.cover!.id,
  ]);
  await app.attachments.load(post);
  await em.flush();
  expect((await reload(app, post)).cover!.metadata).toEqual({ alt: 'theirs' });
});
