import { describe, expect, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { type Attachment, BlobInterceptor, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import sharp from 'sharp';
import { createApp, type TestApp, useApp } from '../../support/app.js';
import { encode, ffmpeg } from '../../support/ffmpeg.js';
import { png, text } from '../../support/files.js';
import { answerOf, form } from '../../support/http.js';
import { pdf, TEXT } from '../../support/pdf.js';

@Entity()
class Entry {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasManyBlobs({ maxPages: 2, maxDuration: 2, aspectRatio: [1, 2] }) files?: Attachment[];
  @HasOneBlob({ aspectRatio: [16 / 9, 16 / 9] }) wide?: Attachment | null;
}

@Controller()
class EntriesController {
  @Post('entries')
  @UseInterceptors(BlobInterceptor('files', { entity: Entry }))
  create() {
    return {};
  }
}

const app = useApp({
  entities: [Entry],
  controllers: [EntriesController],
  options: { analyze: 'later', ffmpeg },
});

const named = (filename: string, data: Buffer) => ({ filename, data });
const pages = (count: number, options = {}) =>
  named('a.pdf', pdf(Array(count).fill({ content: TEXT }), options));
const video = async (size: string, seconds: number) =>
  named('a.mp4', await encode(`-f lavfi -i color=s=${size}:d=${seconds}:r=5 -pix_fmt yuv420p a.mp4`));
const sound = async (seconds: number, filename: string) =>
  named(filename, await encode(`-f lavfi -i sine=d=${seconds} ${filename}`));
const cutShort = ({ filename, data }: { filename: string; data: Buffer }) =>
  named(filename, data.subarray(0, 100));
const turnedPhoto = async (width: number, height: number) =>
  named(
    'a.jpg',
    await sharp((await png(width, height)).data)
      .withMetadata({ orientation: 6 })
      .jpeg()
      .toBuffer(),
  );

/** Sets the track's display matrix to a quarter turn, as a phone does. */
function turned(file: { filename: string; data: Buffer }) {
  const matrix = file.data.indexOf('tkhd') + 44;
  [0, 0x10000, 0, -0x10000, 0].forEach((value, index) => file.data.writeInt32BE(value, matrix + 4 * index));
  return file;
}

const attach = (file: any, slot: 'files' | 'wide' = 'files', { attachments, em }: TestApp = app) =>
  attachments.attach(em().create(Entry, {}), slot, file);

test.each<[string, () => any]>([
  ['a PDF at the limit', () => pages(2)],
  ['a video at both limits', () => video('64x32', 2)],
  ['an MP3 at the limit, with its padding', () => sound(2, 'a.mp3')],
  ['sound in a video container', () => sound(1, 'a.mkv')],
  ['a square picture', () => png(30, 30)],
  ['a photo that is wide once upright', () => turnedPhoto(20, 40)],
  ['a video that is wide once upright', async () => turned(await video('32x64', 1))],
  ['a file to which no rule applies', () => text('a.csv', 'a,b\n1,2\n')],
])('%s is taken', async (_, make) => {
  const file = await make();
  expect(await attach(file)).toMatchObject({ size: file.data.length });
});

test.each<[string, () => any, string, string]>([
  [
    'a wide picture',
    () => png(41, 20),
    'invalid_dimensions',
    '41x20 pixels; it must be at most 2 times as wide',
  ],
  [
    'a photo that is tall once upright',
    () => turnedPhoto(40, 20),
    'invalid_dimensions',
    '20x40 pixels; it must be at least 1 times',
  ],
  [
    'a video that is tall once upright',
    async () => turned(await video('64x32', 1)),
    'invalid_dimensions',
    'The video is 32x64',
  ],
  ['a damaged video', async () => cutShort(await video('64x32', 1)), 'invalid_dimensions', 'cannot be read'],
  ['long sound', () => sound(2.5, 'a.wav'), 'validation_failed', '2.5 seconds long; the limit is 2'],
  [
    'damaged sound',
    async () => cutShort(await sound(1, 'a.m4a')),
    'validation_failed',
    'duration of the file cannot be read',
  ],
  ['a locked PDF', () => pages(1, { locked: true }), 'validation_failed', 'needs a password'],
  ['a damaged PDF', () => cutShort(pages(1)), 'validation_failed', 'The PDF is damaged'],
  [
    'a document without a page count',
    () => text('a.rtf', '{\\rtf1 Hello}'),
    'validation_failed',
    'Send it as a PDF',
  ],
])('%s is refused', async (_, make, code, reason) => {
  await expect(attach(await make())).rejects.toMatchObject({
    code,
    field: 'files',
    message: expect.stringContaining(reason),
  });
});

describe.each<[string, () => any, string]>([
  ['maxPages', () => pages(3), 'The file has 3 pages; the limit is 2 (maxPages).'],
  ['maxDuration', () => video('64x32', 3), 'The file is 3 seconds long; the limit is 2 (maxDuration).'],
  [
    'aspectRatio',
    () => png(10, 20),
    'The image is 10x20 pixels; it must be at least 1 times as wide as it is high.',
  ],
])('%s', (_, make, message) => {
  test('refuses a form', async () => {
    const answer = await answerOf(app.fetch('/entries', form(['files', await make()])));
    expect(answer).toMatchObject({ status: 422, body: { message } });
  });

  test('refuses a stored file, as an upload, a blob or a signed id', async () => {
    const upload = await app.blobs.upload(await make());
    for (const file of [upload, upload.blob, upload.signedId])
      await expect(attach(file)).rejects.toThrow(message);
  });
});

test('an exact ratio allows for whole pixels, and no more', async () => {
  for (const [width, height] of [
    [1366, 768],
    [854, 480],
    [853, 480],
  ])
    expect(await attach(await png(width, height), 'wide')).toMatchObject({ name: 'wide' });
  await expect(attach(await png(856, 480), 'wide')).rejects.toThrow('at most 1.778 times');
});

test.each([
  { aspectRatio: [2, 1] },
  { aspectRatio: 1 },
  { aspectRatio: [NaN, 1] },
  { maxPages: 0 },
  { maxDuration: '5m' },
])('the option %j is refused where it is declared', (options) => {
  expect(() => HasOneBlob(options as never)({}, 'file')).toThrow(/is wrong: use /);
});

test('without ffprobe, a file is refused with that cause', async () => {
  const other = await createApp({
    entities: [Entry],
    options: { ffmpeg: { ...ffmpeg, ffprobePath: '/no/such/ffprobe' } },
  });
  try {
    await expect(attach(await sound(1, 'a.wav'), 'files', other)).rejects.toThrow(
      /could not be read this time.*ffprobe/,
    );
  } finally {
    await other.close();
  }
});
