import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, jest, test } from '@jest/globals';
import type { BlobStorage } from 'nestjs-activeblob';
import { objectOf } from '../../storage/storage-helpers.js';
import { useApp } from '../../support/app.js';
import { encode } from '../../support/ffmpeg.js';
import { text } from '../../support/files.js';
import { launchBrowser } from '../support/browser.js';
import { newAzureStorage, newS3Storage } from '../support/buckets.js';
import type { Browser, Page } from '../tools/playwright.js';

const site = createServer((_, response) => response.setHeader('Content-Type', 'text/html').end('<p>Site'));
await once(site.listen(0, '127.0.0.1'), 'listening');
const siteOrigin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;

const storages: Record<string, BlobStorage> = {
  ceph: await newS3Storage({}, siteOrigin),
  azurite: await newAzureStorage({}, siteOrigin),
  publicCeph: await newS3Storage({ public: true, upload: { ACL: 'public-read' } }, siteOrigin),
  publicAzurite: await newAzureStorage({ public: true }),
};
const app = useApp({
  options: { storage: storages, defaultStorage: 'ceph' },
  configure: (nest) => nest.enableCors({ origin: siteOrigin, exposedHeaders: ['X-Own'] }),
});

let browser: Browser, page: Page;
beforeAll(async () => void (browser = await launchBrowser()));
beforeEach(async () => void (page = await browser.newPage()));
afterEach(() => {
  jest.useRealTimers();
  return page.close();
});
afterAll(() => Promise.all([browser.close(), once(site.close(), 'close')]));

const VIDEO = '-f lavfi -i testsrc2=d=2:s=64x48:r=5 -pix_fmt yuv420p -c:v libx264';
const SOUND = '-f lavfi -i sine=d=1';
const media = async (input: string, filename: string) => ({
  data: await encode(`${input} ${filename}`),
  filename,
});
const movie = await media(VIDEO, 'a.mov');

/** Resolves to `'played'`, or to the player's error. */
const PLAY = `new Promise((resolve) => {
  const video = document.querySelector('video');
  setInterval(() => (video.error || video.readyState > 1) && resolve(video.error?.message ?? 'played'), 20);
})`;

/** Stores the file as release 1.0.0 did, under its plain type. */
async function storedEarlier(file: { data: Buffer; filename: string }, storage: string) {
  const upload = await app.blobs.upload({ ...file, storage });
  await storages[storage].put(upload.blob.id, objectOf(file.data, upload.blob.contentType));
  return upload;
}

describe.each<[string, 'proxy' | 'redirect']>([
  ['ceph', 'proxy'],
  ['ceph', 'redirect'],
  ['azurite', 'redirect'],
  ['publicCeph', 'redirect'],
  ['publicAzurite', 'redirect'],
])('from %s by %s', (storage, delivery) => {
  const urlOf = async (file) => app.url + (await storedEarlier(file, storage)).url({ delivery });

  test('UTF-8 text reads right', async () => {
    await page.goto(await urlOf(text('a.txt', 'Crème, 5 €')));
    expect(await page.textContent('body')).toBe('Crème, 5 €');
  });

  test('Windows-1252 text reads right', async () => {
    const words = 'Une crème brûlée à côté du café, très chère.';
    await page.goto(await urlOf({ data: Buffer.from(words, 'latin1'), filename: 'a.txt' }));
    expect(await page.textContent('body')).toBe(words);
  });

  test('a QuickTime movie plays in a tab', async () => {
    await page.goto(await urlOf(movie));
    expect(await page.evaluate(PLAY)).toBe('played');
  });

  test('a script on another origin reads the file', async () => {
    const url = await urlOf(text('a.txt', '0123456789'));
    await page.goto(siteOrigin);
    const read = await page.evaluate<{ body: string; headers: object }>(`
      fetch('${url}', { headers: { range: 'bytes=2-4' } })
        .then(async (response) => ({ body: await response.text(), headers: Object.fromEntries(response.headers) }))`);
    expect(read.body).toBe('234');
    expect(read.headers).toMatchObject({
      etag: expect.any(String),
      'content-range': 'bytes 2-4/10',
      ...(delivery === 'proxy' && { 'accept-ranges': 'bytes' }),
      ...(!storage.startsWith('public') && { 'content-disposition': expect.stringContaining('a.txt') }),
    });
  });
});

test.each([
  ...['a.m4v', 'a.3gp', 'a.3g2', 'a.mkv'].map((name) => [name, VIDEO]),
  ...['a.m4a', 'a.flac', 'a.wav', 'a.mp3', 'a.opus', 'sound.mov'].map((name) => [name, SOUND]),
])('%s plays in a tab', async (filename, input) => {
  const upload = await app.blobs.upload(await media(input, filename));
  for (const delivery of ['proxy', 'redirect'] as const) {
    await page.goto(app.url + upload.url({ delivery }));
    expect(await page.evaluate(PLAY)).toBe('played');
  }
});

test.each(['ceph', 'azurite'])('a video in %s plays from a target that is an hour old', async (storage) => {
  const upload = await app.blobs.upload({ ...movie, storage });
  jest.useFakeTimers({
    now: Date.now() - 3600_000,
    advanceTimers: true,
    doNotFake: ['nextTick', 'setImmediate'],
  });
  const target = (await app.fetch(upload.url(), { redirect: 'manual' })).headers.get('location');
  jest.useRealTimers();
  await page.goto(siteOrigin);
  await page.evaluate(
    `document.body.append(Object.assign(document.createElement('video'), { src: '${target}' }))`,
  );
  expect(await page.evaluate(PLAY)).toBe('played');
});

describe.each(['publicCeph', 'publicAzurite'])('the own URL of %s', (storage) => {
  test('shows UTF-8 text right', async () => {
    const upload = await app.blobs.upload({ ...text('a.txt', 'Crème, 6 €'), storage });
    await page.goto(await app.blobs.storageUrl(upload));
    expect(await page.textContent('body')).toBe('Crème, 6 €');
  });

  test('plays a QuickTime movie', async () => {
    const upload = await app.blobs.upload({ ...(await media(`${VIDEO} -t 1`, 'b.mov')), storage });
    await page.goto(await app.blobs.storageUrl(upload));
    expect(await page.evaluate(PLAY)).toBe('played');
  });
});

describe('a public Azure container that sends anonymous requests no Content-Disposition', () => {
  const FILES = [
    text('a.html', '<!doctype html><p>Page'),
    text('a.svg', '<svg xmlns="http://www.w3.org/2000/svg"/>'),
  ];

  // Azurite always sends the header, where Azure by default does not.
  beforeEach(() =>
    page.route(
      (url) => !url.searchParams.has('sv'),
      async (route) => {
        const response = await route.fetch();
        const headers = response.headers();
        delete headers['content-disposition'];
        await route.fulfill({ response, headers });
      },
    ),
  );

  test.each(FILES)('does not show $filename at its public URL', async (file) => {
    const { id } = await app.blobs.create({ ...file, storage: 'publicAzurite' });
    await expect(page.goto(storages.publicAzurite.publicUrl!(id)!)).rejects.toThrow('Download is starting');
  });

  test.each(FILES)('does not show an older $filename at the URL that storageUrl gives', async (file) => {
    const url = await app.blobs.storageUrl(await storedEarlier(file, 'publicAzurite'));
    await expect(page.goto(url)).rejects.toThrow('Download is starting');
  });
});
