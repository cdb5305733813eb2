import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';

const app = useApp();
const digest = (algorithm: string, data: Buffer) => createHash(algorithm).update(data).digest('hex');

test.each([0, 1, 262_144, 262_145, 3_000_000])('%d bytes are hashed, stored and read back', async (size) => {
  const data = randomBytes(size).fill(0, 0, Math.min(size, 16));
  const blob = await app.blobs.create({ data });
  expect(blob).toMatchObject({ size, sha1: digest('sha1', data), sha256: digest('sha256', data) });
  expect((await app.blobs.download(blob)).equals(data)).toBe(true);
  expect((await app.files()).filter((name) => name.startsWith('activeblob-'))).toEqual([]);
});

test('a blob is found by id and by SHA-1, and nonsense finds none', async () => {
  const { id, sha1 } = await app.blobs.create(text());
  expect((await app.blobs.find(id))?.sha1).toBe(sha1);
  expect((await app.blobs.findBySha1(sha1.toUpperCase()))?.id).toBe(id);
  for (const other of [randomUUID(), '0'.repeat(40), "'; --", '\0', '']) {
    expect(await app.blobs.find(other)).toBeNull();
    expect(await app.blobs.findBySha1(other)).toBeNull();
  }
});

test('a stream takes a range, whose end is clamped', async () => {
  const blob = await app.blobs.create(text('a.txt', '0123456789'));
  const read = async (range) => (await buffer(await app.blobs.stream(blob, range))).toString();
  expect(await read({ start: 2, end: 4 })).toBe('234');
  expect(await read({ start: 8, end: 99 })).toBe('89');
  expect(await read({ start: 7 })).toBe('789');
  for (const range of [{ start: 10 }, { start: -1 }, { start: 3, end: 2 }, { start: 0.5 }]) {
    await expect(read(range)).rejects.toMatchObject({ code: 'invalid_range' });
  }
});

test('open gives a copy with the right extension, and removes it even if the callback fails', async () => {
  const blob = await app.blobs.create(text('a.csv', 'a,b\n'));
  let path = '';
  const opened = app.blobs.open(blob, async (given) => {
    path = given;
    expect(await readFile(path, 'utf8')).toBe('a,b\n');
    await writeFile(path, 'changed');
    throw new Error('Mine');
  });
  await expect(opened).rejects.toThrow('Mine');
  expect(path).toMatch(/\.csv$/);
  await expect(readFile(path)).rejects.toMatchObject({ code: 'ENOENT' });
  expect((await app.blobs.download(blob)).toString()).toBe('a,b\n');
});

test("a folder's storage URL is an expiring URL of the app", async () => {
  const response = await app.fetch(
    await app.blobs.storageUrl(await app.blobs.create(text('a.txt', 'hello'))),
  );
  expect(await response.text()).toBe('hello');
  expect(response.headers.get('cache-control')).toMatch(/^private, max-age=2\d\d/);
});
