import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MemoryStorage } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { distance } from '../../support/pictures.js';
import { launchBrowser } from '../support/browser.js';
import { newS3Storage } from '../support/buckets.js';
import type { Browser, Page } from '../tools/playwright.js';
import { clip, NPM_BUILD } from './clips.js';

const storage = { default: new MemoryStorage(), ceph: await newS3Storage() };
const app = useApp({ options: { storage, ffmpeg: NPM_BUILD } });

let browser: Browser, page: Page;
beforeAll(async () => {
  browser = await launchBrowser();
  page = await browser.newPage();
  await page.goto(app.url);
});
afterAll(() => browser.close());

/** Three seconds of red and three of blue, in codecs that Chromium does not play. */
const data = await clip(
  '-filter_complex color=red:d=3:s=64x48:r=5[a];color=blue:d=3:s=64x48:r=5[b];[a][b]concat;sine=d=6 -c:v wmv2 -c:a wmav2 a.wmv',
);

/** Seeks to the fifth second and plays to the end. It leaves the element in `window.player`. */
function play(url: string): Promise<any> {
  return page.evaluate(`(async () => {
    const player = Object.assign(document.createElement('video'), { muted: true, src: ${JSON.stringify(url)} });
    const until = (event) => new Promise((resolve, reject) => {
      player.addEventListener(event, resolve);
      player.addEventListener('error', () => reject(new Error(player.error.message)));
    });
    window.player = document.body.appendChild(player);
    await until('loadeddata');
    player.currentTime = 5;
    await until('seeked');
    await Promise.all([player.play(), until('ended')]);
    return { from: player.played.start(0), width: player.videoWidth, soundBytes: player.webkitAudioDecodedByteCount };
  })()`);
}

test('Chromium plays and seeks in the variant of a video that it cannot play itself', async () => {
  const blob = await app.blobs.create({ data });
  await expect(play(blob.url())).rejects.toThrow(/DEMUXER_ERROR|Format error/);

  await app.blobs.process(blob.variant({ format: 'mp4' }));
  const { from, width, soundBytes } = await play(blob.variant({ format: 'mp4' }).url());
  expect(from).toBeCloseTo(5, 1);
  expect(width).toBe(64);
  expect(soundBytes).toBeGreaterThan(0);
  const pixel: number[] = await page.evaluate(`(() => {
    const context = new OffscreenCanvas(1, 1).getContext('2d');
    context.drawImage(player, 0, 0, 1, 1);
    return [...context.getImageData(0, 0, 1, 1).data];
  })()`);
  expect(distance([0, 0, 255], pixel)).toBeLessThan(30);
});

test.each(['mp4', 'm4a'] as const)(
  'an %s plays from a bucket, whose URL lasts through playback',
  async (format) => {
    const variant = (await app.blobs.create({ data, storage: 'ceph' })).variant({ format });
    await app.blobs.process(variant);
    const { headers } = await app.fetch(variant.url(), { redirect: 'manual' });
    expect(new URL(headers.get('location')!).searchParams.get('X-Amz-Expires')).toBe(String(6 * 3600));
    const { from, soundBytes } = await play(variant.url());
    expect(from).toBeCloseTo(5, 1);
    expect(soundBytes).toBeGreaterThan(0);
  },
);
