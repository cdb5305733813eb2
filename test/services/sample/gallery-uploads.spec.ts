import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { picture } from '../../e2e/sample-files.js';
import { useGallery } from './open-gallery.js';

const current = useGallery();
const text = (name: string) => ({ name, mimeType: 'text/plain', buffer: Buffer.from(name) });
const savedFiles = async () => (await current.app.json('GET', '/posts'))[0].files;
const MODES = [
  ['Form', '/uploads'],
  ['Direct', '/blobs/direct-uploads'],
  ['Resumable', '/blobs/resumable'],
];

test.each(MODES)('%s upload goes to %s, and shows a thumbnail over its placeholder', async (mode, path) => {
  const { app, page, gallery } = current;
  const photo = {
    name: `été 日本 <img src=x onerror=alert(1)>.png`,
    mimeType: 'image/png',
    buffer: await picture('teal'),
  };
  const empty = { name: 'empty.txt', mimeType: 'text/plain', buffer: Buffer.alloc(0) };
  await gallery.chooseMode(mode);
  await page.getByLabel('Title of the new post').fill('<b>Trip</b>');
  await Promise.all([page.waitForRequest(app.url + path), gallery.choose([photo])]);

  const card = gallery.card(photo.name);
  await card.locator('img.loaded').waitFor();
  expect(await card.locator('.media').getAttribute('style')).toContain('data:image/png');
  expect(await card.locator('.summary').textContent()).toContain('800×400');
  expect(await gallery.post.getByRole('heading').textContent()).toBe('<b>Trip</b>');
  await gallery.add(empty);
  const files = await savedFiles();
  expect(await Promise.all(files.map(({ url }) => app.bytes(url)))).toEqual([photo.buffer, empty.buffer]);
});

test.each(MODES)('%s upload shows a refusal beside the file, and can be tried again', async (mode, path) => {
  const { app, page, gallery } = current;
  await page.route(
    app.url + path,
    (route) => route.fulfill({ status: 413, json: { message: 'Too large.' } }),
    { times: 1 },
  );
  await gallery.chooseMode(mode);
  await gallery.choose([text('a.txt')]);
  const card = page.locator('.upload.failed', { hasText: 'a.txt' });
  expect(await card.getByRole('alert').textContent()).toBe('Too large.');
  await card.getByRole('button', { name: 'Try again' }).click();
  await gallery.shows('a.txt');
});

test('an upload can be cancelled until it is being attached', async () => {
  const { app, page, gallery } = current;
  const cancel = page.locator('.upload').getByRole('button', { name: 'Cancel' });
  // A route that does nothing keeps its request waiting.
  await page.route(`${app.url}/uploads`, () => undefined, { times: 1 });
  await Promise.all([page.waitForRequest(`${app.url}/uploads`), gallery.choose([text('a.txt')])]);
  await Promise.all([page.waitForEvent('requestfailed'), cancel.click()]);
  expect(await page.locator('.upload').count()).toBe(0);

  await page.route(`${app.url}/posts/*`, () => undefined);
  await gallery.post.getByLabel('Add files').setInputFiles(text('b.txt'));
  await page.locator('.upload').getByText('Attaching').waitFor();
  expect(await cancel.count()).toBe(0);
});

test('a resumable upload shows its progress, pauses, and goes on from where it was', async () => {
  const { app, page, gallery } = current;
  const devtools = await page.context().newCDPSession(page);
  const throttle = (uploadThroughput: number) =>
    devtools.send('Network.emulateNetworkConditions', {
      offline: false,
      latency: 0,
      downloadThroughput: -1,
      uploadThroughput,
    });
  const buffer = randomBytes(4_000_000);
  await throttle(500_000);
  await gallery.chooseMode('Resumable');
  await gallery.choose([{ name: 'large.bin', mimeType: '', buffer }]);
  await page
    .locator('.upload')
    .getByText(/^[1-5]\d%$/)
    .waitFor();
  await page.getByRole('button', { name: 'Pause' }).click();

  const [resumed] = await Promise.all([
    page.waitForRequest((request) => request.method() === 'PATCH' && request.url().includes('/resumable/')),
    page.getByRole('button', { name: 'Resume' }).click(),
  ]);
  // Only now: lifted before the pause has cut the first request, it would let the whole file through.
  await throttle(-1);
  expect(Number(resumed.headers()['upload-offset'])).toBeGreaterThan(0);
  await gallery.shows('large.bin');
  expect((await app.bytes((await savedFiles())[0].url)).equals(buffer)).toBe(true);
});

test('dropped files start a post, or join the one they land on, and equal bytes are marked', async () => {
  const { page, gallery } = current;
  const drag = (name: string, body: string) =>
    page.evaluateHandle(`{
      const transfer = new DataTransfer();
      transfer.items.add(new File(['${body}'], '${name}'));
      transfer;
    }`);
  await page.locator('.dropzone').dispatchEvent('drop', { dataTransfer: await drag('a.txt', 'same') });
  await gallery.shows('a.txt');
  await gallery.post.dispatchEvent('drop', { dataTransfer: await drag('b.txt', 'same') });
  await gallery.shows('a.txt', 'b.txt');
  await gallery.add(text('c.txt'));
  const marks = ['a.txt', 'b.txt', 'c.txt'].map((name) =>
    gallery.card(name).getByText('Shared ×2').isVisible(),
  );
  expect(await Promise.all(marks)).toEqual([true, true, false]);
});
