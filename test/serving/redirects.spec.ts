import { randomUUID } from 'node:crypto';
import { afterAll, describe, expect, test } from '@jest/globals';
import { Controller, Get, Param, Query, Req, Res } from '@nestjs/common';
import { type ActiveBlobOptions, BlobService } from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { type TestApp, useApp } from '../support/app.js';
import { encode, ffmpeg } from '../support/ffmpeg.js';
import { text } from '../support/files.js';
import { startS3Server } from '../support/s3-server.js';

@Controller('own')
class OwnController {
  constructor(private readonly blobs: BlobService) {}

  @Get(':id')
  async show(@Param('id') id: string, @Query('delivery') delivery, @Req() request, @Res() response) {
    await this.blobs.serve((await this.blobs.find(id))!, request, response, { delivery });
  }
}

const server = await startS3Server();
afterAll(() => server.close());

const PICTURE = '-f lavfi -i color=d=0.1:s=32x32';
const movie = { data: await encode(`${PICTURE} -c:v libx264 a.mov`), filename: 'a.mov' };
const sound = { data: await encode('-f lavfi -i sine=d=0.1 a.wav'), filename: 'a.wav' };
const SIX_HOURS = 6 * 3600;

const useBucket = (routes: ActiveBlobOptions['routes'], bucket = {}) =>
  useApp(async () => ({
    controllers: [OwnController],
    options: { routes, ffmpeg, storage: new S3Storage({ ...(await server.newBucket()), ...bucket }) },
  }));

const ask = (app: TestApp, url: string, headers = {}) => app.fetch(url, { redirect: 'manual', headers });

async function targetOf(app: TestApp, url: string) {
  return new URL((await ask(app, url)).headers.get('location')!);
}

async function lifeOf(app: TestApp, url: string) {
  return Number((await targetOf(app, url)).searchParams.get('X-Amz-Expires'));
}

describe('from a private bucket', () => {
  const app = useBucket({});

  test.each([movie, sound])(
    '$filename is signed for 6 hours, and its redirect is cached briefly',
    async (file) => {
      const url = (await app.blobs.upload(file)).url();
      expect(await lifeOf(app, url)).toBe(SIX_HOURS);
      expect((await ask(app, url)).headers.get('cache-control')).toBe('private, max-age=240, no-transform');
    },
  );

  test("a target ends with the app's URL", async () => {
    const life = await lifeOf(app, (await app.blobs.upload(movie)).url({ expiresIn: 3600 }));
    expect(life).toBeGreaterThan(3500);
    expect(life).toBeLessThanOrEqual(3600);
  });

  test('serve proxies a video, unless it is asked for a redirect', async () => {
    const { id } = await app.blobs.create(movie);
    expect((await ask(app, `/own/${id}`)).status).toBe(200);
    expect(await lifeOf(app, `/own/${id}?delivery=redirect`)).toBe(300);
  });

  test('a movie is MP4 where it is to play, and keeps its type where it is saved', async () => {
    const upload = await app.blobs.upload(movie);
    const typeOf = async (options) => (await app.fetch(upload.url(options))).headers.get('content-type');
    expect(upload.blob.contentType).toBe('video/quicktime');
    expect((await targetOf(app, upload.url())).searchParams.get('response-content-type')).toBe('video/mp4');
    expect(await typeOf({ delivery: 'proxy' })).toBe('video/mp4');
    expect(await typeOf({ delivery: 'proxy', disposition: 'attachment' })).toBe('video/quicktime');
  });

  test('a movie that browsers cannot decode keeps its type', async () => {
    const data = await encode(`${PICTURE} -c:v prores a.mov`);
    const target = await targetOf(app, (await app.blobs.upload({ data, filename: 'a.mov' })).url());
    expect(target.searchParams.get('response-content-type')).toBe('video/quicktime');
  });
});

describe('with authorize', () => {
  const app = useBucket({ authorize: () => true });

  test.each([movie, sound])('$filename is proxied', async (file) => {
    expect((await ask(app, (await app.blobs.upload(file)).url())).status).toBe(200);
  });

  test('other files, and a video that asks for a redirect, are signed for 5 minutes', async () => {
    expect(await lifeOf(app, (await app.blobs.upload(text())).url())).toBe(300);
    expect(await lifeOf(app, (await app.blobs.upload(movie)).url({ delivery: 'redirect' }))).toBe(300);
  });
});

describe('with redirectExpiresIn', () => {
  const app = useBucket({ authorize: () => true, redirectExpiresIn: 900 });

  test.each([movie, text()])(
    '$filename is signed for that long, under authorize and by serve',
    async (file) => {
      const upload = await app.blobs.upload(file);
      expect(await lifeOf(app, upload.url())).toBe(900);
      expect(await lifeOf(app, `/own/${upload.blob.id}`)).toBe(900);
    },
  );
});

describe('from a public bucket', () => {
  const app = useBucket({}, { public: true });

  test('a player gets a movie from the bucket, and a new tab gets it from the app', async () => {
    const upload = await app.blobs.upload(movie);
    const [player, tab] = [
      await ask(app, upload.url()),
      await ask(app, upload.url(), { accept: 'text/html' }),
    ];
    expect(player.headers.get('location')).toBe(await app.blobs.storageUrl(upload));
    expect(player.headers.get('vary')).toBe('Accept');
    expect(tab.headers.get('content-type')).toBe('video/mp4');
    expect(tab.headers.get('vary')).toBe('Accept');
  });

  test('a page of a type that browsers guess at is a download', async () => {
    const page = { ...text('page', `<script>"${randomUUID()}"</script>`), contentType: 'unknown/unknown' };
    const response = await fetch(await app.blobs.storageUrl(await app.blobs.upload(page)));
    expect(response.headers.get('content-disposition')).toBe('attachment');
  });
});
