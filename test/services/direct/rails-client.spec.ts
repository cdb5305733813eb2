import { randomBytes } from 'node:crypto';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { type BlobStorage, MemoryStorage, MirrorStorage } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';
import { png } from '../../support/files.js';
import { eventually } from '../../support/http.js';
import { reload } from '../../support/posts.js';
import { launchBrowser } from '../support/browser.js';
import { newAzureStorage, newS3Storage } from '../support/buckets.js';
import type { Browser, Page } from '../tools/playwright.js';
import { RailsPageController } from './rails-page.controller.js';

const EVENTS = [
  'direct-uploads:start',
  'direct-upload:initialize',
  'direct-upload:start',
  'direct-upload:before-blob-request',
  'direct-upload:before-storage-request',
  'direct-upload:progress',
  'direct-upload:error',
  'direct-upload:end',
  'direct-uploads:end',
];

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser.close());

/** Any port of loopback, since the app gets its own only after its storage is made. */
const ORIGIN = 'http://127.0.0.1:*';

describe.each<[string, (() => Promise<BlobStorage>) | undefined]>([
  ['disk', undefined],
  ['Ceph', () => newS3Storage({}, ORIGIN)],
  ['Azurite', () => newAzureStorage({}, ORIGIN)],
  [
    'a mirror of Ceph',
    async () =>
      new MirrorStorage({ primary: await newS3Storage({}, ORIGIN), mirrors: [new MemoryStorage()] }),
  ],
])('the Active Storage client, uploading to %s', (_, newStorage) => {
  const app = useApp(async () => ({
    controllers: [RailsPageController],
    options: {
      ...(newStorage && { storage: await newStorage() }),
      directUploads: { authorize: (_request, { filename }) => filename !== 'denied.txt' },
    },
  }));
  let page: Page, events: string[], putOrigins: Set<string>;

  beforeEach(async () => {
    page = await browser.newPage();
    [events, putOrigins] = [[], new Set()];
    page.on(
      'request',
      (request) => request.method() === 'PUT' && putOrigins.add(new URL(request.url()).origin),
    );
    await page.exposeFunction('record', (name: string) => events.push(name));
    await page.goto(app.url, { waitUntil: 'networkidle' });
    await page.evaluate(`for (const name of ${JSON.stringify(EVENTS)})
      addEventListener(name, (event) => { event.preventDefault(); record(name); })`);
  });
  afterEach(() => page.close());

  it('works as a class', async () => {
    const { data } = await png();
    await page.locator('input').setInputFiles({ name: 'été 日本.png', mimeType: 'image/png', buffer: data });
    const signedId = await page.evaluate<string>(`new Promise((resolve, reject) =>
      new ActiveStorage.DirectUpload(document.querySelector('input').files[0], '/blobs/direct-uploads')
        .create((error, blob) => error ? reject(error) : resolve(blob.signed_id)))`);

    const upload = await app.blobs.findSigned(signedId);
    expect(upload.toJSON()).toMatchObject({
      filename: 'été 日本.png',
      type: 'image',
      metadata: { width: 64 },
    });
    expect(await app.blobs.download(upload)).toEqual(data);
    expect([...putOrigins].map((origin) => origin === app.url)).toEqual([!newStorage]);
  });

  it('works in a form, with its events', async () => {
    const files = [
      { name: 'large.bin', mimeType: '', buffer: randomBytes(3_000_000) },
      { name: 'data.json', mimeType: 'application/json', buffer: Buffer.from('{ "a": 1 }') },
      { name: 'empty.txt', mimeType: 'text/plain', buffer: Buffer.alloc(0) },
    ];
    await page.locator('input').setInputFiles(files);
    await page.getByRole('button', { name: 'Save' }).click();
    const id = Number((await page.getByText('Saved post').textContent())!.split(' ').at(-1));

    const saved = (await reload(app, await app.em().findOneOrFail(Post, id))).files!;
    expect(saved.map(({ filename }) => filename)).toEqual(files.map(({ name }) => name));
    for (const [index, file] of saved.entries())
      expect((await app.blobs.download(file)).equals(files[index].buffer)).toBe(true);
    expect(new Set(events)).toEqual(new Set(EVENTS.filter((name) => name !== 'direct-upload:error')));
    expect([...putOrigins].map((origin) => origin === app.url)).toEqual([!newStorage]);
  });

  it('reports a denial as its error event', async () => {
    await page
      .locator('input')
      .setInputFiles({ name: 'denied.txt', mimeType: 'text/plain', buffer: Buffer.from('a') });
    await page.getByRole('button', { name: 'Save' }).click();
    await eventually(() => expect(events.slice(-3)).toEqual(EVENTS.slice(-3)));
    expect(putOrigins.size).toBe(0);
  });
});

describe('a bucket without the CORS rule', () => {
  const app = useApp(async () => ({
    controllers: [RailsPageController],
    options: { storage: await newS3Storage(), directUploads: { authorize: () => true } },
  }));

  it('takes no upload from the browser', async () => {
    const page = await browser.newPage();
    await page.goto(app.url);
    const error = await page.evaluate(`new Promise((resolve) =>
      new ActiveStorage.DirectUpload(new File(['a'], 'a.txt'), '/blobs/direct-uploads').create(resolve))`);
    expect(error).toBe('Error storing "a.txt". Status: 0');
  });
});
