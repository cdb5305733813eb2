import { randomBytes } from 'node:crypto';
import { afterAll, afterEach, describe, expect, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasOneBlob, MemoryStorage } from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { useApp } from '../support/app.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { png, text } from '../support/files.js';
import { savePost } from '../support/posts.js';
import { startS3Server } from '../support/s3-server.js';

@Entity()
class Page {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasOneBlob({ storage: 'open' }) banner?: Attachment | null;
}

const server = await startS3Server();
const proxy = await startFaultProxy(server.endpoint);
const storage = {
  vault: new S3Storage({ ...(await server.newBucket()), endpoint: proxy.url }),
  open: new S3Storage({ ...(await server.newBucket()), public: true, cdnUrl: 'https://cdn.example.com' }),
  memory: new MemoryStorage(),
};
const app = useApp({ entities: [Page], options: { storage, defaultStorage: 'vault' } });
afterEach(() => proxy.heal());
afterAll(() => Promise.all([proxy.close(), server.close()]));

const ask = (url: string, init: RequestInit = {}) => app.fetch(url, { redirect: 'manual', ...init });
const large = () => ({ data: randomBytes(2_000_000).fill(0, 0, 16) });

describe('several storages', () => {
  test('deduplicate each for itself, and a duplicate writes nothing', async () => {
    const file = text();
    const first = await app.blobs.create(file);
    const requests = proxy.requests.length;
    expect((await app.blobs.create(file)).id).toBe(first.id);
    expect(proxy.requests).toHaveLength(requests);

    const other = await app.blobs.create({ ...file, storage: 'open' });
    expect(first.storage).toBe('vault');
    expect(other.storage).toBe('open');
    expect(other.id).not.toBe(first.id);
  });

  test("copy an upload to its slot's storage, and leave none behind", async () => {
    const em = app.em();
    const upload = await app.blobs.upload(await png(20, 10, 'banner.png'));
    const banner = await app.attachments.attach(em.create(Page, {}), 'banner', upload.signedId);
    await em.flush();
    await app.jobsDone();
    expect(banner).toMatchObject({
      filename: 'banner.png',
      blob: { storage: 'open', sha1: upload.blob.sha1, metadata: { width: 20 } },
    });
    expect(await storage.vault.stat(upload.blob.id)).toBeNull();
  });

  test('take a public upload out of its bucket for a slot that names no storage, and leave a private one', async () => {
    const files = [
      await app.blobs.upload({ ...text(), storage: 'open' }),
      await app.blobs.upload({ ...text(), storage: 'memory' }),
    ];
    const { post } = await savePost(app, { files });
    expect(post.files!.map(({ blob }) => blob.storage)).toEqual(['vault', 'memory']);
  });

  test('are listed when a source names another', async () => {
    await expect(app.blobs.create({ ...text(), storage: 'other' })).rejects.toThrow('vault, open, memory');
  });
});

describe('delivery', () => {
  test('redirects to a URL that is signed for 5 minutes, and is cached for less', async () => {
    const response = await ask((await app.blobs.upload(text('é.txt', 'redirected'))).url());
    const target = new URL(response.headers.get('location')!);
    expect(response.status).toBe(302);
    expect(response.headers.get('cache-control')).toBe('private, max-age=240, no-transform');
    expect(Object.fromEntries(target.searchParams)).toMatchObject({
      'X-Amz-Expires': '300',
      'response-content-type': 'text/plain',
      'response-content-disposition': expect.stringContaining("filename*=UTF-8''%C3%A9.txt"),
    });
    expect(await (await fetch(target)).text()).toBe('redirected');
  });

  test('never redirects to a URL that outlives the one asked for', async () => {
    const response = await ask((await app.blobs.upload(text())).url({ expiresIn: 30 }));
    expect(
      Number(new URL(response.headers.get('location')!).searchParams.get('X-Amz-Expires')),
    ).toBeLessThanOrEqual(30);
    expect(response.headers.get('cache-control')).toContain('no-cache');
  });

  test('is by proxy when asked, for HEAD, and for types that can run script', async () => {
    const upload = await app.blobs.upload(text('a.txt', '0123456789'));
    const part = await ask(upload.url({ delivery: 'proxy' }), { headers: { range: 'bytes=2-4' } });
    expect(part.status).toBe(206);
    expect(await part.text()).toBe('234');
    expect((await ask(upload.url(), { method: 'HEAD' })).headers.get('content-length')).toBe('10');
    const html = await ask((await app.blobs.upload(text('a.html', '<!doctype html><p>Hi'))).url());
    expect(html.status).toBe(200);
    expect(html.headers.get('content-security-policy')).toEqual(expect.stringContaining('sandbox'));
  });

  test('from a public storage uses its permanent URL, unless a filename must be signed in', async () => {
    const upload = await app.blobs.upload({ ...(await png()), storage: 'open' });
    const permanent = `https://cdn.example.com/${upload.blob.id}`;
    expect(await app.blobs.storageUrl(upload)).toEqual(permanent);
    expect((await ask(upload.url())).headers.get('location')).toEqual(permanent);
    expect(await app.blobs.storageUrl(upload, { disposition: 'attachment' })).toContain('X-Amz-Signature');
  });
});

describe('an outage', () => {
  test('in mid-upload gives a 503 and no row, and the next upload works', async () => {
    const [file, before] = [large(), await app.count('blobs')];
    proxy.fault = () => 'reset';
    await expect(app.blobs.create(file)).rejects.toMatchObject({ status: 503 });
    expect(await app.count('blobs')).toBe(before);
    proxy.heal();
    expect((await app.blobs.download(await app.blobs.create(file))).equals(file.data)).toBe(true);
  });

  test('gives a 503 before a download, cuts one under way, and the next one works', async () => {
    const url = (await app.blobs.upload(large())).url({ delivery: 'proxy' });
    proxy.fault = () => 'unavailable';
    expect((await ask(url)).status).toBe(503);
    proxy.fault = () => 'cut';
    await expect(ask(url).then((response) => response.arrayBuffer())).rejects.toThrow();
    proxy.heal();
    expect((await (await ask(url)).arrayBuffer()).byteLength).toBe(2_000_000);
  });
});
