import { afterEach, expect, jest, test } from '@jest/globals';
import pg from 'pg';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { savePost } from '../support/posts.js';

const app = useApp();
afterEach(() => void jest.restoreAllMocks());

test('uploads at the same moment share statements, and each gets its own blob and hold', async () => {
  const files = Array.from({ length: 250 }, () => text());
  await Promise.all(files.slice(0, 100).map((file) => app.blobs.create(file)));
  const query = jest.spyOn(pg.Pool.prototype, 'query');
  const uploads = await Promise.all(files.map((file) => app.blobs.upload(file)));
  expect(query.mock.calls.length).toBeLessThan(200);
  expect(await app.count('blobs')).toBe(250);
  expect(await app.count('uploads')).toBe(350);
  expect(await Promise.all(uploads.map((upload) => app.blobs.download(upload)))).toEqual(
    files.map(({ data }) => data),
  );
});

test('a row that PostgreSQL refuses fails no other upload', async () => {
  await app.sql('alter table active_blob_blobs add constraint not_seven check (size <> 7)');
  // Storing takes no time, so that the inserts meet.
  jest.spyOn(app.storage, 'put').mockResolvedValue();
  const results = await Promise.allSettled(
    [text(), text('a', '7 bytes'), text()].map((file) => app.blobs.create(file)),
  );
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
});

test('downloads at the same moment each get their own file, or their own 404', async () => {
  const files = Array.from({ length: 20 }, () => text());
  const { post } = await savePost(app, { files });
  const urls = post.files!.flatMap((file) => [file.url(), file.blob.url()]);
  await app.attachments.purge(post, 'files', post.files![0]);
  const answers = await Promise.all(
    urls.map((url) =>
      app.fetch(url).then(async (response) => (response.ok ? response.text() : response.status)),
    ),
  );
  expect(answers).toEqual([404, 404, ...files.slice(1).flatMap(({ data }) => [String(data), String(data)])]);
});
