import { execFileSync } from 'node:child_process';
import { expect, test } from '@jest/globals';
import sharp from 'sharp';
import { form } from '../../e2e/sample-files.js';
import { encode } from '../../support/ffmpeg.js';
import { eventually } from '../../support/http.js';
import { useGallery } from './open-gallery.js';

const current = useGallery();

async function showPost(title: string, ...files: [name: string, content: Uint8Array | string][]) {
  const body = form({ title, files: files.map(([name, content]) => new File([Buffer.from(content)], name)) });
  const post = await current.app.json('POST', '/posts', body);
  await current.page.reload();
  return post;
}

/** Red, green and blue squares, side by side. */
const stripes = () =>
  sharp(Buffer.from([255, 0, 0, 0, 255, 0, 0, 0, 255]), { raw: { width: 3, height: 1, channels: 3 } })
    .resize(600, 200, { kernel: 'nearest' })
    .png()
    .toBuffer();

async function colourOfCard(name: string) {
  const url = await current.gallery.card(name).locator('img').getAttribute('src');
  const { r, g, b } = (await sharp(await current.app.bytes(url!)).stats()).dominant;
  return ['red', 'green', 'blue'][[r, g, b].indexOf(Math.max(r, g, b))];
}

/** A format that Chromium cannot play. */
const avi = (colour: string) => encode(`-f lavfi -i color=${colour}:s=160x120:d=1 -c:v mpeg4 clip.avi`);

test('"Download all" saves the files in their order, under the title', async () => {
  const { page, app } = current;
  await showPost('Trip 1/2', ['b.txt', 'one'], ['a.txt', 'two'], ['B.txt', 'three']);
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Download all' }).click(),
  ]);
  const unzip = async (option: string) =>
    execFileSync('unzip', [option, await download.path()], { encoding: 'utf8' });
  expect(download.suggestedFilename()).toBe('Trip 1_2.zip');
  expect(await unzip('-Z1')).toBe('b.txt\na.txt\nB (2).txt\n');
  expect(await unzip('-p')).toBe('onetwothree');
  expect((await app.fetch('GET', '/posts/0/archive')).status).toBe(404);
});

test('a click sets the focal point, and the thumbnail follows it', async () => {
  const { page, gallery } = current;
  await showPost('Flags', ['flag.png', await stripes()]);
  expect(await colourOfCard('flag.png')).toBe('green');
  await page.getByRole('button', { name: 'flag.png', exact: true }).click();
  const picture = page.getByAltText('flag.png');
  await picture.evaluate((image: any) => image.decode());
  await picture.click({ position: { x: 540, y: 50 } });
  await eventually(async () => expect(await colourOfCard('flag.png')).toBe('blue'));
  expect(await page.getByAltText('The square variant').getAttribute('src')).toBe(
    await gallery.card('flag.png').locator('img').getAttribute('src'),
  );

  await page.reload();
  await page.getByRole('button', { name: 'flag.png', exact: true }).click();
  expect(await page.getByRole('dialog').getByRole('status').textContent()).toBe(
    '90% from the left, 25% from the top',
  );
});

test('the arrow keys move the focal point up to the edge, and renaming keeps it', async () => {
  const { page, gallery, app } = current;
  const { id } = await showPost('Flags', ['flag.png', await stripes()]);
  await page.getByRole('button', { name: 'flag.png', exact: true }).press('Enter');
  await page.getByLabel('Focal point').focus();
  for (let count = 0; count < 12; count++) await page.keyboard.down('ArrowLeft');
  await page.keyboard.up('ArrowLeft');
  for (const key of ['ArrowDown', 'Escape']) await page.keyboard.press(key);
  await page.getByLabel('Rename: flag.png').press('Enter');
  await page.keyboard.type('red\n');
  await gallery.shows('red.png');
  expect((await app.json('GET', `/posts/${id}`)).files[0].custom).toEqual({ focus: { x: 0, y: 0.55 } });
  expect(await colourOfCard('red.png')).toBe('red');
});

test('a video is shown as being prepared, and then plays its web variant', async () => {
  const { gallery, app } = current;
  const original = await avi('blue');
  const { files } = await showPost('Films', ['clip.avi', original], ['note.txt', 'text']);
  const card = gallery.card('clip.avi');
  await card.getByText('Preparing the video').waitFor();
  const video = card.locator('video');
  await video.waitFor({ timeout: 90_000 });
  expect(await video.getAttribute('src')).toBe(files[0].variants.web);
  const playedWidth = await video.evaluate(async (player: any) => {
    await Object.assign(player, { muted: true }).play();
    return player.videoWidth;
  });
  expect(playedWidth).toBe(160);
  expect(await card.getByText('Preparing the video').count()).toBe(0);
  expect(await app.bytes(files[0].url)).toEqual(original);
  expect(files[1].variants).toEqual({});
}, 120_000);

test('a video that cannot be prepared shows the cause', async () => {
  const { gallery, app } = current;
  const unknownCodec = Buffer.from(
    (await avi('red')).toString('latin1').replaceAll('FMP4', 'QQQQ'),
    'latin1',
  );
  const { files } = await showPost('Films', ['odd.avi', unknownCodec]);
  const alert = gallery.card('odd.avi').getByText('could not be prepared');
  await alert.waitFor({ timeout: 90_000 });
  const response = await app.fetch('GET', files[0].variants.web);
  expect(response.status).toBe(422);
  expect(await alert.textContent()).toContain(((await response.json()) as any).message);
}, 120_000);

test('a document shows its first page, and a table its rows', async () => {
  const { gallery } = current;
  await showPost('Papers', ['letter.rtf', '{\\rtf1 Dear reader}'], ['list.csv', 'a,b\n1,2\n3,4\n']);
  const thumbnail = gallery.card('letter.rtf').locator('img.loaded');
  await thumbnail.waitFor({ timeout: 90_000 });
  expect(await thumbnail.evaluate((image: any) => image.naturalHeight)).toBe(640);
  expect(await gallery.card('list.csv').textContent()).toMatch(/3\srows/);
}, 120_000);
