import { afterAll, afterEach, describe, expect, jest, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { Controller, Post as HttpPost, UseInterceptors } from '@nestjs/common';
import fc from 'fast-check';
import {
  Attachment,
  BlobInterceptor,
  type BlobUpload,
  declareBlobs,
  HasOneBlob,
  UploadedBlob,
} from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { roundedExpiryIn } from '#lib/urls/url-defaults.js';
import { createApp, type TestApp, useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { form, json } from '../support/http.js';
import { startS3Server } from '../support/s3-server.js';

@Entity({ tableName: 'folders' })
class Folder {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @HasOneBlob({ urls: { expiresIn: 600 }, variants: { thumb: { resizeToLimit: [8, 8] } } })
  secret?: Attachment | null;

  @HasOneBlob({ urls: { expiresIn: false, disposition: 'inline' } })
  logo?: Attachment | null;

  @HasOneBlob({ urls: { expiresIn: 30 * 24 * 3600 } })
  archive?: Attachment | null;

  @HasOneBlob()
  plain?: Attachment | null;
}

@Entity({ tableName: 'papers', discriminatorColumn: 'kind' })
class Paper {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @HasOneBlob()
  scan?: Attachment | null;
}

@Entity()
class Contract extends Paper {}
declareBlobs(Contract, { scan: HasOneBlob({ urls: { expiresIn: 1200 } }) });

@Controller()
class FoldersController {
  @HttpPost('secret')
  @UseInterceptors(BlobInterceptor('secret', { entity: Folder }))
  upload(@UploadedBlob() upload: BlobUpload) {
    return { upload, blob: upload.blob, thumb: upload.variant('thumb').url() };
  }
}

const START = Date.UTC(2030, 0, 1, 0, 0, 1);
const setClock = (time: number) => jest.spyOn(Date, 'now').mockReturnValue(time);
afterEach(() => void jest.restoreAllMocks());

const payloadOf = (url: string) => JSON.parse(Buffer.from(url.split('.')[1], 'base64url').toString());
const lifeOf = (url: string) => (payloadOf(url).x ?? Infinity) - Date.now() / 1000;

function expectLife(url: string, seconds: number) {
  expect(lifeOf(url)).toBeGreaterThan(seconds - 30);
  expect(lifeOf(url)).toBeLessThanOrEqual(seconds * 1.25);
}

async function save(
  app: TestApp,
  slot: 'secret' | 'logo' | 'archive' | 'plain',
  file: { data: any } = text(),
) {
  const em = app.em();
  const folder = em.create(Folder, {});
  await app.attachments.attach(folder, slot, file);
  await em.flush();
  return (await app.attachments.load(await app.em().findOneOrFail(Folder, folder.id)))[slot]!;
}

describe('a slot with expiresIn', () => {
  let authorized: { attachment?: Attachment; blob: { url(): string } };
  const app = useApp({ entities: [Folder, Paper, Contract], controllers: [FoldersController] });

  test.each<[string, (file: Attachment) => string]>([
    ['url()', (file) => file.url()],
    ['a call with expiresIn: undefined', (file) => file.url({ expiresIn: undefined, filename: 'a.png' })],
    ['JSON', (file) => file.toJSON().url!],
    ['a variant in JSON', (file) => file.toJSON().variants.thumb],
    ['a variant', (file) => file.variant({ rotate: 90 }).url()],
    ['srcset', (file) => file.srcset({ widths: [8, 16] }).split(', ')[1]],
    ['its blob', (file) => file.blob.url()],
    ['a variant of its blob', (file) => file.blob.representation().url()],
  ])('limits %s', async (_, urlOf) => {
    expectLife(urlOf(await save(app, 'secret', await png())), 600);
  });

  test('limits an attachment that is not saved yet', async () => {
    const folder = app.em().create(Folder, {});
    await app.attachments.attach(folder, 'secret', text());
    expectLife(folder.secret!.url(), 600);
    expectLife(folder.secret!.blob.url(), 600);
  });

  test.each<[string, (id: string) => Promise<any>]>([
    ['found', (id) => app.em().findOneOrFail(Attachment, id)],
    ['partly loaded', (id) => app.em().findOneOrFail(Attachment, id, { fields: ['filename', 'blob.*'] })],
    [
      'first a reference',
      (id) => {
        const em = app.em();
        em.getReference(Attachment, id);
        return em.findOneOrFail(Attachment, id);
      },
    ],
  ])('limits an attachment that is %s', async (_, find) => {
    const found = await find((await save(app, 'secret')).id);
    expectLife(found.blob.url(), 600);
    expectLife(found.url(), 600);
  });

  test('limits a found attachment when another entity of its table has a permanent slot of that name', async () => {
    const em = app.em();
    const contract = em.create(Contract, {});
    await app.attachments.attach(contract, 'scan', text());
    await em.flush();
    expectLife((await app.em().findOneOrFail(Attachment, contract.scan!.id)).url(), 1200);
  });

  test('limits what authorize is given', async () => {
    const authorize = (_: unknown, file: typeof authorized) => Boolean((authorized = file));
    const guarded = await createApp({
      entities: [Folder],
      databaseUrl: app.databaseUrl,
      options: { storage: app.storage, routes: { authorize } },
    });
    try {
      await (await guarded.fetch((await save(app, 'secret')).url())).text();
      expectLife(authorized.attachment!.url(), 600);
      expectLife(authorized.blob.url(), 600);
    } finally {
      await guarded.close();
    }
  });

  test('limits the answer to a file, and to a signed id', async () => {
    const { data } = await png();
    const first: any = await (
      await app.fetch('/secret', form(['secret', { data, filename: 'a.png' }]))
    ).json();
    const second: any = await (await app.fetch('/secret', json({ secret: first.upload.signedId }))).json();
    for (const { upload, blob, thumb } of [first, second]) {
      expectLife(upload.url, 600);
      expectLife(blob.url, 600);
      expectLife(thumb, 600);
    }
  });

  test('leaves the same bytes permanent in another slot', async () => {
    const folder = app.em().create(Folder, {});
    const upload = await app.blobs.upload(text());
    await app.attachments.attach(folder, 'secret', upload);
    await app.attachments.attach(folder, 'plain', upload);
    expect(lifeOf(folder.plain!.url())).toBe(Infinity);
  });

  test('lets a call set its own expiresIn, which is exact', async () => {
    const file = await save(app, 'secret');
    setClock(START);
    expect(lifeOf(file.url({ expiresIn: 7000 }))).toBe(7000);
  });

  test('gives the same URL for a while, which is cached privately until it expires', async () => {
    const file = await save(app, 'secret');
    setClock(START);
    const url = file.url();
    setClock(START + 149_000);
    expect(file.url()).toBe(url);
    expect(await app.blobs.storageUrl(file)).toBe(url);
    const response = await app.fetch(url, { method: 'HEAD' });
    expect(response.headers.get('cache-control')).toBe('private, max-age=600, no-transform');
    setClock(START + 749_000);
    expect(file.url()).not.toBe(url);
    expect((await app.fetch(url, { method: 'HEAD' })).status).toBe(404);
  });
});

test('a rounded expiry is at least as late as asked, and at most a quarter later', () => {
  const lifetimes = fc.oneof(
    fc.double({ min: 0.004, max: 10, noNaN: true }),
    fc.double({ min: 10, max: 1e9, noNaN: true }),
    fc.integer({ min: 1, max: 100_000 }),
  );
  fc.assert(
    fc.property(lifetimes, fc.integer({ min: 0, max: 1e9 }), (seconds, offset) => {
      setClock(START + offset);
      const milliseconds = Math.round(roundedExpiryIn(seconds) * 1000) - Date.now();
      expect(milliseconds).toBeGreaterThanOrEqual(seconds * 1000);
      expect(milliseconds).toBeLessThanOrEqual(seconds * 1250);
    }),
    { seed: 1, numRuns: 500 },
  );
});

describe("the module's defaults", () => {
  const app = useApp({
    entities: [Folder],
    options: { urls: { expiresIn: 3600, disposition: 'attachment', delivery: 'proxy' } },
  });
  const dispositionAt = async (url: string) =>
    (await app.fetch(url, { method: 'HEAD' })).headers.get('content-disposition');

  test('apply to uploads, blobs and slots without their own', async () => {
    const upload = await app.blobs.upload(text());
    expectLife(upload.toJSON().url!, 3600);
    expectLife(upload.blob.toJSON().url!, 3600);
    expectLife((await app.blobs.findSigned(upload.signedId)).url(), 3600);
    expectLife((await save(app, 'plain')).url(), 3600);
  });

  test('are overridden key by key, by a slot and then by a call', async () => {
    const file = await save(app, 'secret');
    expectLife(file.url(), 600);
    expect(payloadOf(file.url()).v).toBe('proxy');
    expect(await dispositionAt(file.url())).toMatch(/^attachment/);
    expect(await dispositionAt(file.url({ disposition: 'inline' }))).toMatch(/^inline/);
  });

  test('do not limit a slot with expiresIn: false', async () => {
    const file = await save(app, 'logo');
    expect(lifeOf(file.url())).toBe(Infinity);
    expect(lifeOf((await app.em().findOneOrFail(Attachment, file.id)).url())).toBe(Infinity);
    expect(await dispositionAt(file.url())).toMatch(/^inline/);
  });
});

const server = await startS3Server();
afterAll(() => server.close());

describe('in a public bucket', () => {
  const app = useApp(async () => ({
    entities: [Folder],
    options: { storage: new S3Storage({ ...(await server.newBucket()), public: true }) },
  }));
  const signedFor = (url: string | null) => new URL(url!).searchParams.get('X-Amz-Expires');
  const targetOf = async (url: string) =>
    (await app.fetch(url, { redirect: 'manual' })).headers.get('location');

  test('a slot with expiresIn gives only signed URLs of the storage', async () => {
    const file = await save(app, 'secret');
    expect(signedFor(await app.blobs.storageUrl(file))).toBe('600');
    expect(signedFor(await app.blobs.storageUrl(file, { expiresIn: undefined }))).toBe('600');
    expect(signedFor(await app.blobs.storageUrl(file.blob))).toBe('600');
    expect(signedFor(await app.blobs.storageUrl(file, { expiresIn: 20 }))).toBe('20');
    expect(signedFor(await targetOf(file.url()))).toBe('300');
  });

  test("a default of a month gives the storage's longest signature", async () => {
    expect(signedFor(await app.blobs.storageUrl(await save(app, 'archive')))).toBe('604800');
  });

  test('a slot without it gives the public URL', async () => {
    const file = await save(app, 'logo');
    expect(signedFor(await app.blobs.storageUrl(file))).toBeNull();
    expect(signedFor(await targetOf(file.url()))).toBeNull();
  });
});

test.each([{ expiresIn: 0 }, { expiresIn: '600' }, { filename: 'a' }, { delivery: 'cdn' }])(
  'urls: %j is refused, with the name of the key',
  (urls: any) => {
    expect(() => HasOneBlob({ urls })(Folder.prototype, 'file')).toThrow(
      `Folder.file: "urls.${Object.keys(urls)[0]}" is wrong`,
    );
  },
);
