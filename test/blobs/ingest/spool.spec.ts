import { randomBytes } from 'node:crypto';
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { setTimeout } from 'node:timers/promises';
import { afterEach, beforeAll, expect, jest, test } from '@jest/globals';
import { useApp } from '../../support/app.js';

const CHUNK = 64 * 1024;
const MIB = 1024 ** 2;

const app = useApp();
let fileHandles: any;
beforeAll(async () => {
  const handle = await open(process.execPath);
  fileHandles = Object.getPrototypeOf(handle);
  await handle.close();
});
afterEach(() => void jest.restoreAllMocks());

/** A source that counts how many of its bytes have been taken. */
function sourceOf(size: number) {
  const data = randomBytes(size);
  function* chunks() {
    for (; source.taken < size; source.taken += CHUNK)
      yield data.subarray(source.taken, source.taken + CHUNK);
  }
  const source = { data, taken: 0, stream: Readable.from(chunks(), { objectMode: false }) };
  return source;
}

const noSpace = () => Promise.reject(new Error('ENOSPC: no space left on device'));

test.each([
  { step: 'its first write', method: 'writev', call: 1, size: 4 * MIB },
  { step: 'a later write', method: 'writev', call: 3, size: 8 * MIB },
  { step: 'the write of its last bytes', method: 'writev', call: 2, size: 6 * CHUNK },
  { step: 'an early flush', method: 'datasync', call: 1, size: 18 * MIB },
])('an upload fails and leaves nothing if the disk refuses $step', async ({ method, call, size }) => {
  const [rows, files] = [await app.count('blobs'), await app.files()];
  const real = fileHandles[method];
  let calls = 0;
  jest.spyOn(fileHandles, method).mockImplementation(function (this: unknown, ...parameters) {
    return ++calls === call ? noSpace() : real.apply(this, parameters);
  });

  await expect(app.blobs.create({ stream: sourceOf(size).stream })).rejects.toMatchObject({
    code: 'storage_failed',
    cause: { message: expect.stringContaining('ENOSPC') },
  });
  expect(await app.count('blobs')).toBe(rows);
  expect(await app.files()).toEqual(files);
});

test('a partial write is completed', async () => {
  const { writev } = fileHandles;
  jest.spyOn(fileHandles, 'writev').mockImplementation(function (this: unknown, chunks: any) {
    return writev.call(this, [chunks[0].subarray(0, 1000)]);
  });
  const { data, stream } = sourceOf(3 * MIB);

  const blob = await app.blobs.create({ stream });
  expect(data.equals(await app.blobs.download(blob))).toBe(true);
});

test('a stalled disk stops the reading of the source, and the file is whole afterwards', async () => {
  const { writev } = fileHandles;
  const source = sourceOf(8 * MIB);
  let takenMeanwhile = NaN;
  jest.spyOn(fileHandles, 'writev').mockImplementationOnce(async function (this: unknown, chunks) {
    await setTimeout(200);
    takenMeanwhile = source.taken;
    return writev.call(this, chunks);
  });

  const blob = await app.blobs.create({ stream: source.stream });
  expect(takenMeanwhile).toBeLessThan(2 * MIB);
  expect(source.data.equals(await app.blobs.download(blob))).toBe(true);
});

test('many uploads at once keep little in memory while the disk is stalled', async () => {
  const { writev } = fileHandles;
  const sources = Array.from({ length: 20 }, () => sourceOf(2 * MIB));
  const takenMeanwhile = setTimeout(200).then(() => sources.reduce((sum, { taken }) => sum + taken, 0));
  jest.spyOn(fileHandles, 'writev').mockImplementation(async function (this: unknown, chunks) {
    await takenMeanwhile;
    return writev.call(this, chunks);
  });

  await Promise.all(sources.map(({ stream }) => app.blobs.create({ stream })));
  expect(await takenMeanwhile).toBeLessThan(sources.length * 1.1 * MIB);
});
