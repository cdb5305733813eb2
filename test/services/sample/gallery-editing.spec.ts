import { execFileSync } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeEach, expect, test } from '@jest/globals';
import { form } from '../../e2e/sample-files.js';
import { useGallery } from './open-gallery.js';

const current = useGallery();
const note = (name: string) => new File([name], name);
let post;

beforeEach(async () => {
  post = await current.app.json(
    'POST',
    '/posts',
    form({ title: 'Notes', files: ['a.txt', 'b.txt', 'c.txt'].map(note) }),
  );
  await current.page.reload();
});

test('the keyboard alone moves, renames and deletes, and the changes are saved', async () => {
  const { page, gallery } = current;
  await page.getByLabel('Move later: a.txt').press('Enter');
  await gallery.shows('b.txt', 'a.txt', 'c.txt');
  await page.keyboard.press('Enter');
  await gallery.shows('b.txt', 'c.txt', 'a.txt');

  for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
  await page.keyboard.type('<i>é & co\n');
  await gallery.shows('b.txt', 'c.txt', '<i>é & co.txt');

  await page.getByLabel('Delete: b.txt').press('Enter');
  await gallery.shows('c.txt', '<i>é & co.txt');
  await page.reload();
  await gallery.shows('c.txt', '<i>é & co.txt');
  expect((await current.app.fetch('GET', post.files[1].url)).status).toBe(404);
});

test('dragging reorders, and keeps a file that was added elsewhere meanwhile', async () => {
  const { app, gallery } = current;
  await gallery.shows('a.txt', 'b.txt', 'c.txt');
  const { signedId } = await app.json('POST', '/uploads', form({ file: note('d.txt') }));
  await app.json('PATCH', `/posts/${post.id}`, { files: [...post.files, { signedId }] });
  await gallery.card('c.txt').dragTo(gallery.card('a.txt'));
  await gallery.shows('c.txt', 'a.txt', 'b.txt', 'd.txt');
  expect((await app.json('GET', `/posts/${post.id}`)).files).toHaveLength(4);
});

test('a file shows its metadata, and downloads under its name', async () => {
  const { page } = current;
  await page.getByRole('button', { name: 'b.txt', exact: true }).click();
  expect(await page.getByRole('dialog').textContent()).toContain(post.files[1].sha1);
  await page.keyboard.press('Escape');
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByLabel('Download: b.txt').click(),
  ]);
  expect(download.suggestedFilename()).toBe('b.txt');
  expect(await readFile(await download.path(), 'utf8')).toBe('b.txt');
});

test('a post is deleted', async () => {
  await current.page.getByRole('button', { name: 'Delete post' }).click();
  await current.page.getByText('No posts yet').waitFor();
  expect(await current.app.json('GET', '/posts')).toEqual([]);
});

test('a video seeks, and plays on from there', async () => {
  const { gallery, directory } = current;
  const path = join(directory, 'clip.mp4');
  const source = 'color=red:s=160x120:d=20[a];color=blue:s=160x120:d=20[b];[a][b]concat';
  execFileSync('ffmpeg', ['-v', 'error', '-filter_complex', source, '-pix_fmt', 'yuv420p', path]);
  await gallery.add({ name: 'clip.mp4', mimeType: 'video/mp4', buffer: await readFile(path) });
  // The player appears once the web variant is ready.
  await gallery.card('clip.mp4').locator('video').waitFor({ timeout: 90_000 });

  const seen = await gallery
    .card('clip.mp4')
    .locator('video')
    .evaluate(async (video: any) => {
      const next = (event: string) => new Promise((resolve) => video.addEventListener(event, resolve));
      video.muted = true;
      await video.play();
      // A playing video would move on before its position is read.
      video.pause();
      video.currentTime = 30;
      await next('seeked');
      const landedAt = video.currentTime;
      await video.play();
      while (video.currentTime < landedAt + 0.3) await next('timeupdate');
      const canvas = video.ownerDocument.createElement('canvas').getContext('2d');
      canvas.drawImage(video, 0, 0);
      const [red, , blue] = canvas.getImageData(10, 10, 1, 1).data;
      return { landedAt: Math.floor(landedAt), isBlue: blue > 200 && red < 50 };
    });
  expect(seen).toEqual({ landedAt: 30, isBlue: true });
}, 150_000);

test('nothing overflows a narrow screen', async () => {
  const { page, gallery } = current;
  await page.setViewportSize({ width: 320, height: 640 });
  await gallery.add({
    name: `${'long'.repeat(50)}.txt`,
    mimeType: 'text/plain',
    buffer: Buffer.from('long'),
  });
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
});
