import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import pg from 'pg';
import { useApp } from '../../support/app.js';
import { startChild } from '../../support/child.js';
import { text } from '../../support/files.js';
import { exists, savePost } from '../../support/posts.js';

const app = useApp();
const state = async () => [await app.count('blobs'), (await app.files()).sort()];
afterEach(() => void jest.restoreAllMocks());

describe('bytes come before rows', () => {
  test('so there is no row while they are written, or if that fails', async () => {
    const before = await state();
    let rowsMeanwhile: number | undefined;
    jest.spyOn(app.storage, 'put').mockImplementation(async () => {
      rowsMeanwhile = await app.count('blobs');
      throw new Error('Disk full');
    });
    await expect(app.blobs.create({ data: randomBytes(600_000) })).rejects.toMatchObject({
      code: 'storage_failed',
      status: 503,
      cause: { message: 'Disk full' },
    });
    expect(rowsMeanwhile).toEqual(before[0]);
    expect(await state()).toEqual(before);
  });

  test('and nothing is stored of a source that fails', async () => {
    const before = await state();
    async function* failing() {
      yield randomBytes(600_000);
      throw new Error('Cut');
    }
    await expect(app.blobs.create({ stream: Readable.from(failing()) })).rejects.toThrow('Cut');
    expect(await state()).toEqual(before);
  });

  test('and go again if PostgreSQL refuses the row', async () => {
    const before = await state();
    await app.sql('alter table active_blob_blobs add constraint not_seven check (size <> 7)');
    await expect(app.blobs.create(text('a', '7 bytes'))).rejects.toThrow('not_seven');
    expect(await state()).toEqual(before);
  });

  test('and stay if the answer to the insert is lost, since the row may be there', async () => {
    const { query } = pg.Pool.prototype as any;
    jest.spyOn(pg.Pool.prototype, 'query').mockImplementation(async function (this: pg.Pool, statement: any) {
      const result = await query.call(this, statement);
      if (statement.text.includes('made as (')) throw new Error('Connection terminated unexpectedly');
      return result;
    } as never);
    const file = text();
    await expect(app.blobs.create(file)).rejects.toMatchObject({ code: 'database_unavailable' });
    expect(await app.blobs.download(await app.blobs.create(file))).toEqual(file.data);
  });
});

describe('rows go before bytes', () => {
  test('so a delete meets no row, and one that fails leaves only a leftover file', async () => {
    const { post } = await savePost(app, { cover: text() });
    const { id } = post.cover!.blob;
    let rowsMeanwhile: unknown;
    jest.spyOn(app.storage, 'delete').mockImplementation(async () => {
      rowsMeanwhile = await app.sql('select id from active_blob_blobs where id = $1', [id]);
      throw new Error('Storage down');
    });
    await app.attachments.purge(post, 'cover');
    expect(rowsMeanwhile).toEqual([]);
    expect(app.logs.join()).toContain(id);
  });

  test('and a late delete cannot hit the same bytes uploaded again', async () => {
    const file = text();
    const { post } = await savePost(app, { cover: file });
    const remove = app.storage.delete.bind(app.storage);
    let again = post.cover!.blob;
    jest.spyOn(app.storage, 'delete').mockImplementationOnce(async (key) => {
      again = await app.blobs.create(file);
      await remove(key);
    });
    await app.attachments.purge(post, 'cover');
    expect(await exists(app, again)).toBe(true);
  });
});

test('51 uploads of the same bytes at once, in three processes, give one blob and one file', async () => {
  const children = await Promise.all([startChild(app), startChild(app)]);
  try {
    for (let round = 0; round < 5; round++) {
      const [base64, filesBefore] = [randomBytes(1000).toString('base64'), (await app.files()).length];
      const ids = await Promise.all([
        ...children.map((child) => child.call('create', base64, 17)),
        ...Array.from({ length: 17 }, async () => (await app.blobs.create({ base64 })).id),
      ]);
      expect(ids.flat()).toHaveLength(51);
      expect(new Set(ids.flat()).size).toBe(1);
      expect(await app.files()).toHaveLength(filesBefore + 1);
    }
  } finally {
    await Promise.all(children.map((child) => child.close()));
  }
});

test('bytes with the SHA-1 of others are a blob of their own', async () => {
  const [first, second] = [text(), text()];
  const [blob, other] = [await app.blobs.create(first), await app.blobs.create(second)];
  // A collision, as the table would hold it.
  await app.sql('delete from active_blob_blobs where id = $1', [other.id]);
  await app.sql('update active_blob_blobs set sha1 = $2 where id = $1', [blob.id, other.sha1]);
  expect(await app.blobs.download(await app.blobs.create(second))).toEqual(second.data);
});

test('memory does not grow with the size of a file', async () => {
  const child = await startChild(app);
  const { size, growth } = await child.call('uploadAndDownload', 400).finally(() => child.close());
  expect(size).toBe(400 * 1024 ** 2);
  expect(growth).toBeLessThan(150 * 1024 ** 2);
});
