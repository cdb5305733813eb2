import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readdir, readlink } from 'node:fs/promises';
import { afterEach, beforeEach, expect, jest, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasOneBlob } from 'nestjs-activeblob';
import pg from 'pg';
import sharp from 'sharp';
import { createApp, useApp } from '../support/app.js';
import { startChild } from '../support/child.js';
import { png } from '../support/files.js';
import { bodyOf } from '../support/http.js';
import { look, quadrants } from '../support/pictures.js';
import { savePost } from '../support/posts.js';

const app = useApp();
const SMALL = { resizeToLimit: [16, 16] } as const;
const rowsOf = ({ id }: { id: string }) =>
  app.sql('select id from active_blob_variants where blob_id = $1', [id]);

let renders = 0;
const countRender = () => renders++;
beforeEach(() => {
  renders = 0;
  subscribe('activeblob:transform', countRender);
});
afterEach(() => {
  unsubscribe('activeblob:transform', countRender);
  jest.restoreAllMocks();
});

test('equal transforms give one variant, shared by every attachment of the blob', async () => {
  const file = await png();
  const [one, other] = [
    await savePost(app, { cover: file }),
    await savePost(app, { cover: { ...file, filename: 'b.png' } }),
  ];
  const first = one.post.cover!.variant({
    format: 'jpg',
    resizeToLimit: [16],
    rotate: -90,
    background: '#FFF',
  });
  const second = other.post.cover!.variant({
    background: '255,255,255',
    flip: false,
    encoder: {},
    rotate: 270,
    resizeToLimit: [16, null],
    format: 'jpeg',
  });
  expect(await bodyOf(app.fetch(first.url()))).toEqual(await bodyOf(app.fetch(second.url())));
  expect(renders).toBe(1);
  expect(await rowsOf(one.post.cover!.blob)).toHaveLength(1);
});

test('once it is made, no request asks the storage whether it exists', async () => {
  const variant = (await app.blobs.create(await png())).variant(SMALL);
  expect(await app.blobs.process(variant)).toEqual({
    contentType: 'image/png',
    size: expect.any(Number),
    width: 16,
    height: 12,
  });
  const stat = jest.spyOn(app.storage, 'stat');
  expect((await app.fetch(variant.url())).status).toBe(200);
  expect(renders).toBe(1);
  expect(stat.mock.calls).toEqual([]);
});

test('20 first requests at once, in two processes, are all answered by one stored result', async () => {
  const child = await startChild(app);
  try {
    const blob = await app.blobs.create(await png(1500, 1000));
    const before = (await app.files()).length;
    const path = blob.variant(SMALL).url();
    const responses = await Promise.all(
      Array.from({ length: 20 }, (_, at) => fetch((at % 2 ? child.url : app.url) + path)),
    );
    for (const response of responses) expect((await look(await bodyOf(response))).size).toEqual([16, 11]);
    expect(new Set(responses.map(({ headers }) => headers.get('etag'))).size).toBe(1);
    expect(renders).toBeLessThanOrEqual(1);
    expect(await rowsOf(blob)).toHaveLength(1);
    expect((await app.files()).length - before).toBe(1);
  } finally {
    await child.close();
  }
});

/** Requests `url` twice. The first request gets the answer to one statement only after the second has ended. */
async function fetchWithLateAnswer(url: string, statement: RegExp) {
  let overtaking: Promise<Response> | undefined;
  const pools: { query: (...args: any[]) => Promise<unknown> } = pg.Pool.prototype;
  const { query } = pools;
  jest.spyOn(pools, 'query').mockImplementation(async function (this: pg.Pool, ...args: any[]) {
    const answer = await query.apply(this, args);
    if (!overtaking && statement.test(args[0].text)) await (overtaking = app.fetch(url));
    return answer;
  });
  expect((await app.fetch(url)).status).toBe(200);
  expect((await overtaking)?.status).toBe(200);
}

test('a late answer of the database causes no second render', async () => {
  const blob = await app.blobs.create(await png());
  await fetchWithLateAnswer(blob.variant(SMALL).url(), /active_blob_variants/);
  expect(renders).toBe(1);
});

test('a late answer of the database causes no second analysis', async () => {
  const blob = await app.blobs.create(await png());
  await app.sql('update active_blob_blobs set analyzed = false where id = $1', [blob.id]);
  const onAnalysis = jest.fn();
  subscribe('activeblob:analyze', onAnalysis);
  try {
    await fetchWithLateAnswer(blob.variant(SMALL).url(), /active_blob_blobs/);
  } finally {
    unsubscribe('activeblob:analyze', onAnalysis);
  }
  expect(onAnalysis).toHaveBeenCalledTimes(1);
});

test('a failed store gives a 503, leaves no row, and can be retried', async () => {
  const blob = await app.blobs.create(await png());
  jest.spyOn(app.storage, 'put').mockRejectedValueOnce(new Error('No space left'));
  expect((await app.fetch(blob.variant(SMALL).url())).status).toBe(503);
  expect(await rowsOf(blob)).toEqual([]);
  expect((await app.fetch(blob.variant(SMALL).url())).status).toBe(200);
});

test('one whose bytes were lost is made again', async () => {
  const blob = await app.blobs.create(await png());
  await app.blobs.process(blob.variant(SMALL));
  await app.storage.delete((await rowsOf(blob))[0].id);
  expect((await look(await bodyOf(app.fetch(blob.variant(SMALL).url())))).size).toEqual([16, 12]);
});

test('a hand-edited transform is refused', async () => {
  const url = (await app.blobs.create(await png())).variant(SMALL).url();
  const payload = url.split('.')[1];
  const edited = Buffer.from(Buffer.from(payload, 'base64url').toString().replace('[16,16]', '[9999,9999]'));
  expect(edited.toString()).toContain('9999');
  expect((await app.fetch(url.replace(payload, edited.toString('base64url')))).status).toBe(404);
  expect(renders).toBe(0);
});

test('a damaged picture gives a 422 that names the cause, and is decoded once', async () => {
  const photo = await quadrants(800, 400).jpeg().toBuffer();
  const blob = await app.blobs.create({ data: photo.subarray(0, photo.length / 2) });
  expect(blob.metadata).toMatchObject({ width: 800, height: 400 });
  for (let request = 0; request < 3; request++) {
    expect(await (await app.fetch(blob.variant(SMALL).url())).json()).toMatchObject({
      statusCode: 422,
      code: 'processing_failed',
      message: expect.stringContaining('premature end'),
    });
  }
  expect(renders).toBe(1);
});

test('variants go with their blob', async () => {
  const before = await app.files();
  const { post } = await savePost(app, { cover: await png() });
  const { blob } = post.cover!;
  const url = post.cover!.variant(SMALL).url();
  expect((await app.fetch(url)).status).toBe(200);
  await app.attachments.purge(post, 'cover');
  expect(await rowsOf(blob)).toEqual([]);
  expect(await app.files()).toEqual(before);
  expect((await app.fetch(url)).status).toBe(404);
});

test.each(['jpeg', 'png', 'webp', 'gif', 'tiff', 'avif'] as const)(
  'decoding a %s leaves no file open',
  async (format) => {
    const blob = await app.blobs.create({ data: await quadrants(90, 50).toFormat(format).toBuffer() });
    await app.blobs.process(blob.variant(SMALL));
    const open = await Promise.all(
      (await readdir('/dev/fd')).map((fd) => readlink(`/dev/fd/${fd}`).catch(() => '')),
    );
    expect(open.filter((path) => path.startsWith(app.folder))).toEqual([]);
  },
);

test('editing a named variant gives new URLs and bytes, and the old URL keeps working', async () => {
  const release = async (width: number) => {
    @Entity({ tableName: 'posts_with_thumbs' })
    class Page {
      @PrimaryKey({ type: 'integer' })
      id!: number;

      @HasOneBlob({ variants: { thumb: { resizeToLimit: [width, null] } } })
      cover?: Attachment | null;
    }
    const running = await createApp({
      entities: [Page],
      databaseUrl: app.databaseUrl,
      options: { storage: app.storage },
    });
    await running.orm.schema.update({ safe: true });
    return { ...running, Page };
  };
  const old = await release(20);
  const em = old.em();
  const page = em.create(old.Page, {});
  await old.attachments.attach(page, 'cover', await png());
  await em.flush();
  const oldUrl = page.cover!.variant('thumb').url();
  await old.close();

  const edited = await release(40);
  try {
    const { cover } = await edited.attachments.load(await edited.em().findOneOrFail(edited.Page, page.id));
    const widthAt = async (url: string) => (await sharp(await bodyOf(edited.fetch(url))).metadata()).width;
    expect(await widthAt(cover!.variant('thumb').url())).toBe(40);
    expect(await widthAt(oldUrl)).toBe(20);
  } finally {
    await edited.close();
  }
});
