import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, jest, test } from '@jest/globals';
import { type BlobFile, BlobProcessor } from 'nestjs-activeblob';
import sharp from 'sharp';
import { createApp, useApp } from '../support/app.js';
import { encode, ffmpeg } from '../support/ffmpeg.js';
import { text } from '../support/files.js';
import { eventually } from '../support/http.js';
import { pdf, QUADRANTS } from '../support/pdf.js';
import { flat, quadrants, UPRIGHT } from '../support/pictures.js';
import { sandboxes } from '../support/processes.js';
import { pictureOf, refusalOf } from '../support/variants.js';
import { ENDLESS_SVG, heic, svg, SVG_QUADRANTS } from './image-files.js';

const video = () => encode('-f lavfi -i testsrc=s=160x96:d=0.2 -pix_fmt yuv420p a.mp4');

describe('the deadline', () => {
  test('kills a stuck decoder, while requests are answered, and the next file is decoded', async () => {
    // The deadline is far away, so that a slow machine meets it. The test brings it forward.
    const app = await createApp({ options: { limits: { decoderTimeout: 77 } } });
    const timers = jest.spyOn(globalThis, 'setTimeout');
    let killed: number[] = [];
    const reachDeadline = async () => {
      await eventually(() => expect(sandboxes().filter((pid) => !killed.includes(pid))).toHaveLength(1));
      killed = sandboxes();
      expect((await pictureOf(app, await quadrants().png().toBuffer())).corners).toEqual(UPRIGHT);
      for (const [onTimeout, ms] of timers.mock.calls.slice()) if (ms === 77_000) onTimeout();
    };
    try {
      const stuck = app.blobs.create({ data: Buffer.from(ENDLESS_SVG) }).then(async (blob) => {
        const response = await app.fetch(blob.variant({}).url());
        return response.json();
      });
      await reachDeadline(); // the upload's analysis
      await reachDeadline(); // the request tries the analysis again
      await reachDeadline(); // the variant
      expect(await stuck).toMatchObject({
        statusCode: 422,
        message: 'Decoding took more than 77 s (limits.decoderTimeout).',
      });
      await eventually(() => expect(sandboxes()).toEqual([]));
      expect((await pictureOf(app, Buffer.from(svg(SVG_QUADRANTS)))).corners).toEqual(UPRIGHT);
    } finally {
      timers.mockRestore();
      await app.close();
    }
    expect(sandboxes()).toEqual([]);
  });

  describe('of ffprobe', () => {
    const host = useApp();

    test('kills it, and keeps the upload', async () => {
      const ffprobePath = join(host.folder, 'stuck');
      await writeFile(ffprobePath, '#!/bin/sh\necho $$ > "$0.pid"\ntrap "" TERM\nexec sleep 600\n', {
        mode: 0o755,
      });
      const app = await createApp({
        options: { ffmpeg: { ...ffmpeg, ffprobePath }, limits: { decoderTimeout: 3 } },
      });
      const blob = await app.blobs.create({ data: await video() }).finally(app.close);
      expect(blob.analysisError).toContain('limits.decoderTimeout');
      const pid = Number(await readFile(`${ffprobePath}.pid`, 'utf8'));
      await eventually(() => expect(() => process.kill(pid, 0)).toThrow('ESRCH'));
    });
  });
});

describe('concurrency', () => {
  let [running, most] = [0, 0];

  @BlobProcessor({ type: 'text', contentTypes: ['text/plain'] })
  class SlowProcessor {
    async analyze({ signal }: BlobFile) {
      most = Math.max(most, ++running);
      // On a busy machine, the second upload may arrive late.
      await eventually(() => expect(most).toBeGreaterThan(1));
      await setTimeout(50, undefined, { signal });
      running--;
      return {};
    }
  }
  const app = useApp({ providers: [SlowProcessor], options: { limits: { decoderConcurrency: 2 } } });

  test('is bounded', async () => {
    const blobs = await Promise.all(Array.from({ length: 12 }, () => app.blobs.create(text())));
    expect(blobs.filter(({ analyzed }) => !analyzed)).toEqual([]);
    expect(most).toBe(2);
  });

  test('a decoder that dies takes nothing with it', async () => {
    const stuck = app.blobs.create({ data: Buffer.from(ENDLESS_SVG) });
    await eventually(() => expect(sandboxes()).toHaveLength(1));
    process.kill(sandboxes()[0], 'SIGKILL');
    expect(await stuck).toMatchObject({
      type: 'image',
      metadata: expect.not.objectContaining({ placeholder: expect.anything() }),
    });
    expect((await pictureOf(app, pdf([{ content: QUADRANTS }]))).corners).toEqual(UPRIGHT);
  });
});

describe('the pixel limit', () => {
  const app = useApp({ options: { ffmpeg, limits: { pixels: 10_000 } } });
  const refused = {
    statusCode: 422,
    code: 'processing_failed',
    message: expect.stringContaining('limits.pixels'),
  };

  test.each([
    ['PNG', () => flat('red', 200, 100).png().toBuffer()],
    ['HEIC', () => heic(quadrants(200, 100))],
  ])('refuses a variant of a %s, whose size is known all the same', async (_name, make) => {
    const data = await make();
    expect((await app.blobs.create({ data })).metadata).toEqual({ width: 200, height: 100, aspectRatio: 2 });
    expect(await refusalOf(app, data, { resizeToLimit: [9, 9] })).toMatchObject(refused);
  });

  test('refuses a frame of a video', async () => {
    expect(await refusalOf(app, await video(), { resizeToLimit: [9, 9] })).toMatchObject({
      statusCode: 422,
      message: expect.stringMatching(/pixel/),
    });
  });

  test('refuses to enlarge past it', async () => {
    const sliver = await flat('red', 2, 100).png().toBuffer();
    expect(await refusalOf(app, sliver, { resizeToFit: [50, null] })).toMatchObject(refused);
    expect(await refusalOf(app, sliver, { resizeAndPad: [5000, 50] })).toMatchObject(refused);
  });
});

describe('without ffmpeg', () => {
  const app = useApp({
    options: { ffmpeg: { ffmpegPath: 'no-such-ffmpeg', ffprobePath: 'no-such-ffprobe' } },
  });

  test('uploads work, previews are known to be missing, and one warning says what to install', async () => {
    const sources = [
      await video(),
      await encode('-f lavfi -i sine=d=0.1 a.wav'),
      await encode('-f lavfi -i testsrc -frames 1 a.bmp'),
    ];
    for (const data of sources) {
      const blob = await app.blobs.create({ data });
      expect(blob).toMatchObject({ analyzed: false, representable: false });
      expect(() => blob.representation()).toThrow('Install ffmpeg');
      expect(await app.blobs.download(blob)).toEqual(data);
    }
    expect(app.logs).toEqual([
      expect.stringContaining('ffmpeg and ffprobe could not be found. Install ffmpeg'),
    ]);
  });
});

test("the host's sharp settings stay its own", async () => {
  const settings = () => [
    sharp.concurrency(),
    sharp.simd(),
    sharp.cache().memory.max,
    sharp.cache().files.max,
  ];
  sharp.cache({ memory: 77, files: 7 });
  const before = settings();
  const app = await createApp();
  await pictureOf(app, await quadrants().png().toBuffer()).finally(app.close);
  expect(settings()).toEqual(before);
});
