import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import sharp from 'sharp';
import { createDatabase, query, type TestDatabase } from '../support/database.js';
import { eventually } from '../support/http.js';
import { filesUnder, form, picture } from './sample-files.js';
import { type ServerProcess, startSample } from './sample-process.js';

let directory: string, database: TestDatabase, app: ServerProcess;

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), 'sample-'));
  database = await createDatabase();
  app = await startSample({ DATA_DIR: directory, DATABASE_URL: database.url });
});

afterAll(async () => {
  await app.stop();
  await Promise.all([database.drop(), rm(directory, { recursive: true })]);
});

const note = (text: string) => new File([text], `${text}.txt`);
const names = (post) => post.files.map(({ filename }) => filename);
const stored = async () => ({
  files: await filesUnder(join(directory, 'blobs')),
  blobs: await query(database.url, 'select id from active_blob_blobs order by id'),
  uploads: await query(database.url, 'select id from active_blob_uploads order by id'),
  posts: await query(database.url, 'select id from sample_posts order by id'),
});

test.each([
  ['/', '<title>ActiveBlob gallery'],
  ['/assets/activestorage/activestorage.esm.js', 'class DirectUpload'],
  ['/assets/thumbhash/thumbhash.js', 'thumbHashToDataURL'],
  ['/assets/tus/tus.min.js', 'findPreviousUploads'],
])('serves %s', async (path, text) => {
  expect(String(await app.bytes(path))).toContain(text);
});

describe('POST /uploads', () => {
  test('answers with the upload and a thumbnail', async () => {
    const bytes = await picture('teal');
    const response = await app.fetch('POST', '/uploads', form({ file: new File([bytes], 'été.png') }));
    const upload: any = await response.json();
    expect(response.status).toBe(201);
    expect(upload).toMatchObject({ filename: 'été.png', type: 'image', metadata: { width: 800 } });
    expect(await app.bytes(upload.url)).toEqual(bytes);
    expect(await sharp(await app.bytes(upload.thumbnailUrl)).metadata()).toMatchObject({
      width: 320,
      height: 160,
    });
  });

  test('offers no thumbnail of a text', async () => {
    expect(await app.json('POST', '/uploads', form({ file: note('plain') }))).not.toHaveProperty(
      'thumbnailUrl',
    );
  });
});

test('a post is created, listed, edited, and deleted with its bytes', async () => {
  const before = await stored();
  const cover = new File([await picture('navy')], 'cover.png');
  const post = await app.json(
    'POST',
    '/posts',
    form({ title: 'Trip', cover, files: ['a', 'b', 'c'].map(note) }),
  );
  expect(post).toMatchObject({ title: 'Trip', cover: { filename: 'cover.png' } });
  expect(names(post)).toEqual(['a.txt', 'b.txt', 'c.txt']);
  expect((await app.json('GET', '/posts'))[0]).toEqual(post);

  const path = `/posts/${post.id}`;
  const [a, b, c] = post.files;
  const { signedId } = await app.json('POST', '/uploads', form({ file: note('d') }));
  await app.json('PATCH', path, {
    files: [{ id: c.id }, { signedId }, { id: a.id, filename: 'renamed.txt' }],
  });
  expect(names(await app.json('GET', path))).toEqual(['c.txt', 'd.txt', 'renamed.txt']);
  expect((await app.fetch('GET', b.url)).status).toBe(404);

  const download = await app.fetch('GET', `${path}/files/${a.id}/download`);
  expect(download.headers.get('content-disposition')).toMatch(/^attachment; filename="?renamed\.txt/);
  expect(await download.text()).toBe('a');

  expect((await app.fetch('DELETE', path)).status).toBe(204);
  expect((await app.fetch('GET', path)).status).toBe(404);
  await eventually(async () => expect(await stored()).toEqual(before));
});

test('a post is created from JSON with signed ids', async () => {
  const { signedId } = await app.json('POST', '/uploads', form({ file: note('json') }));
  const post = await app.json('POST', '/posts', { title: 'JSON', files: [signedId] });
  expect(post).toMatchObject({ cover: null, files: [{ filename: 'json.txt' }] });
});

describe('bad input changes nothing', () => {
  let post;
  beforeAll(async () => {
    post = await app.json('POST', '/posts', form({ title: 'Kept', files: note('kept') }));
  });

  test.each<[string, number, string, string, unknown?]>([
    ['no file', 400, 'POST', '/uploads', form({ other: 'text' })],
    ['no body', 400, 'POST', '/posts'],
    ['no title', 400, 'POST', '/posts', form({ files: note('orphan') })],
    ['a blank title', 400, 'POST', '/posts', { title: ' ' }],
    ['a title that is no text', 400, 'POST', '/posts', { title: { $ne: null } }],
    ['a NUL in the title', 400, 'POST', '/posts', { title: 'a\0b' }],
    ['a cover that is no image', 415, 'POST', '/posts', form({ title: 'A', cover: note('cover') })],
    ['no list of files', 400, 'PATCH', '/posts/:id', {}],
    ['an item that names nothing', 422, 'PATCH', '/posts/:id', { files: [{ filename: 'a' }] }],
    ['a false signed id', 422, 'PATCH', '/posts/:id', { files: [{ signedId: 'false' }] }],
    ['an unknown post', 404, 'PATCH', '/posts/999999', { files: [] }],
    ['an id that is no number', 404, 'GET', '/posts/first'],
    ['an id past the range of the column', 404, 'DELETE', '/posts/99999999999'],
    ['an unknown file', 404, 'GET', '/posts/:id/files/none/download'],
  ])('%s gives %i', async (_name, status, method, path, ...[body]) => {
    const before = await stored();
    expect((await app.fetch(method, path.replace(':id', post.id), body)).status).toBe(status);
    expect(await stored()).toEqual(before);
    expect(await app.json('GET', `/posts/${post.id}`)).toEqual(post);
  });
});
