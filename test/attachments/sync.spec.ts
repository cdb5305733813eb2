import { expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { exists, filenames, reload, savePost } from '../support/posts.js';

const app = useApp();
const threeFiles = () => savePost(app, { files: [text('a.txt'), text('b.txt'), text('c.txt')] });

test('keeps, renames, reorders, adds and drops', async () => {
  const { em, post } = await threeFiles();
  const [a, b, c] = post.files!;
  const { signedId } = await app.blobs.upload(text('d.txt'));
  await app.attachments.sync(post, 'files', [
    { id: c.id, filename: 'see.txt', metadata: { title: 'C' } },
    { signedId, filename: 'dee.txt' },
    { id: a.id },
  ]);
  expect(await filenames(app, post)).toEqual(['a.txt', 'b.txt', 'c.txt']);
  await em.flush();

  expect(await filenames(app, post)).toEqual(['see.txt', 'dee.txt', 'a.txt']);
  expect(post.files!.map(({ filename, position }) => [filename, position])).toEqual([
    ['see.txt', 0],
    ['dee.txt', 1],
    ['a.txt', 2],
  ]);
  expect((await reload(app, post)).files![0]).toMatchObject({ id: c.id, metadata: { title: 'C' } });
  expect(await exists(app, a.blob)).toBe(true);
  expect(await exists(app, b.blob)).toBe(false);
});

test('takes its own JSON back without mixing up the two kinds of metadata', async () => {
  const { em, post } = await savePost(app);
  await app.attachments.attach(post, 'files', text(), { metadata: { alt: 'Kept' } });
  await em.flush();
  await app.attachments.sync(post, 'files', JSON.parse(JSON.stringify(post.files)));
  await em.flush();
  expect((await reload(app, post)).files![0].metadata).toEqual({ alt: 'Kept' });
});

test('empties a slot with an empty list', async () => {
  const { em, post } = await savePost(app, { cover: text() });
  await app.attachments.sync(post, 'cover', []);
  await em.flush();
  expect((await reload(app, post)).cover).toBeNull();
});

test("refuses another record's attachment, and changes nothing", async () => {
  const { em, post } = await threeFiles();
  const other = await threeFiles();
  await expect(app.attachments.sync(post, 'files', [{ id: other.post.files![0].id }])).rejects.toMatchObject({
    code: 'invalid_attachment',
    field: 'files',
  });
  await em.flush();
  expect(await filenames(app, post)).toHaveLength(3);
  expect(await filenames(app, other.post)).toHaveLength(3);
});

test.each([
  [undefined],
  [null],
  ['text'],
  [{ length: 0 }],
  [[null]],
  [[{}]],
  [[{ id: 1 }]],
  [[{ path: 'package.json' }]],
  [[{ signedId: { path: 'package.json' } }]],
  [[{ id: 'a', signedId: 'b' }]],
])('refuses the body %j with a 422, and drops nothing', async (items) => {
  const { em, post } = await threeFiles();
  await expect(app.attachments.sync(post, 'files', items as never)).rejects.toMatchObject({ status: 422 });
  await em.flush();
  expect(await filenames(app, post)).toHaveLength(3);
});

test.each([{ filename: 7 }, { filename: ' ' }, { metadata: 'text' }, { metadata: [] }])(
  'refuses the edit %j',
  async (edit) => {
    const { post } = await threeFiles();
    const item = { id: post.files![0].id, ...edit } as never;
    await expect(app.attachments.sync(post, 'files', [item])).rejects.toMatchObject({
      code: 'invalid_attachment',
    });
  },
);
