import { beforeEach, expect, test } from '@jest/globals';
import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { BlobInterceptor, BlobProcessor, type StoredBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { png } from '../support/files.js';
import { answerOf, form } from '../support/http.js';

let [isStuck, tries, width] = [false, 0, 100];

@BlobProcessor({ type: 'image', contentTypes: ['image/png'] })
class SometimesStuck {
  analyze() {
    tries++;
    return isStuck ? new Promise<object>(() => {}) : { width, height: 48 };
  }
}

@Controller()
class WideImages {
  @Post('wide')
  @UseInterceptors(BlobInterceptor('file', { minWidth: 10 }))
  create() {
    return {};
  }
}

function uploadToRule(file: { data: Uint8Array; filename: string }) {
  return answerOf(app.fetch('/wide', form(['file', file])));
}

const app = useApp({
  controllers: [WideImages],
  providers: [SometimesStuck],
  options: { limits: { decoderTimeout: 0.1 } },
});
const newPng = () => png(++width);
const sweep = () => app.blobs.sweep({ force: true });
const rowOf = async ({ id }: StoredBlob) =>
  (await app.sql('select * from active_blob_blobs where id = $1', [id]))[0];
const setError = ({ id }: StoredBlob, error: string) =>
  app.sql(
    `update active_blob_blobs set analyzed = false, metadata = '{}', analysis_error = $2 where id = $1`,
    [id, error],
  );

beforeEach(async () => {
  await app.sql('update active_blob_blobs set analyzed = true');
  [isStuck, tries] = [false, 0];
});

test('a timeout is named as one, and the same picture passes a rule later', async () => {
  const source = await newPng();
  isStuck = true;
  await app.blobs.create(source);
  expect((await uploadToRule(source)).body.message).toBe(
    'The dimensions of the image could not be read this time. Decoding took more than 0.1 s (limits.decoderTimeout).',
  );
  isStuck = false;
  expect((await uploadToRule(source)).status).toBe(201);
});

test('an upload does not repeat its own failed analysis', async () => {
  isStuck = true;
  expect((await uploadToRule(await newPng())).status).toBe(422);
  expect(tries).toBe(1);
});

test.each([
  'Decoding took more than 30 s (limits.decoderTimeout).',
  'The file (image/png) cannot be decoded: The decoder crashed (SIGKILL)',
  'ffprobe was stopped by SIGTERM.',
  'The app is closing.',
  'HEIC pictures need a decoder: npm install heic-decode',
  'ffmpeg could not be found. Install ffmpeg, or set "ffmpeg.ffmpegPath".',
])('the sweep tries again after "%s" of the first release', async (error) => {
  const blob = await app.blobs.create(await newPng());
  await setError(blob, error);
  await sweep();
  expect(await rowOf(blob)).toMatchObject({ analyzed: true, analysis_error: null });
});

test('the sweep leaves a damaged file alone', async () => {
  const blob = await app.blobs.create(await newPng());
  await setError(blob, 'The file (image/png) cannot be decoded: Input file has corrupt header');
  await sweep();
  expect(tries).toBe(1);
});

test('downloads of a file that always times out try three times, and then pause', async () => {
  isStuck = true;
  const blob = await app.blobs.create(await newPng());
  for (let count = 0; count < 5; count++) await app.fetch(blob.variant({}).url());
  expect(tries).toBe(3);
});

test('the sweep gives up after five tries, however long ago they were', async () => {
  isStuck = true;
  const blob = await app.blobs.create(await newPng());
  for (let count = 0; count < 6; count++) {
    await sweep();
    await setError(blob, (await rowOf(blob)).analysis_error.replace(/at \d{4}/, 'at 2001'));
  }
  expect(tries).toBe(5);
});
