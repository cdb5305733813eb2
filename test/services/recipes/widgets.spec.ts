import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { symlink, truncate } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { filesOf, type Recipe } from '../../docs/recipes.js';
import { write } from '../../docs/tutorial/project.js';
import { picture, textPdf } from '../../e2e/sample-files.js';
import { useGallery } from '../sample/open-gallery.js';
import { PACKAGES } from './recipe-app.js';

const current = useGallery();
const posts = () => current.app.json('GET', '/posts');

/** Bundles a recipe's page for each test of the `describe`, and opens it on the sample's origin. */
function usePage(recipe: Recipe) {
  const folder = () => join(current.directory, recipe);

  beforeAll(async () => {
    for (const [path, text] of Object.entries(filesOf(recipe))) await write(join(folder(), path), text);
    await symlink(join(PACKAGES, 'node_modules'), join(folder(), 'node_modules'), 'junction');
    const flags = ['web/main.ts', '--bundle', '--format=esm', '--outdir=web'];
    await promisify(execFile)(join(PACKAGES, 'node_modules/.bin/esbuild'), flags, { cwd: folder() });
  });

  beforeEach(async () => {
    const { app, page } = current;
    page.setDefaultTimeout(60_000);
    // A small window, because Chromium draws the widgets' animations on the CPU.
    await page.setViewportSize({ width: 500, height: 400 });
    await page.route(`${app.url}/web/*`, (route) =>
      route.fulfill({ path: join(folder(), 'web', basename(route.request().url())) }),
    );
    await page.goto(`${app.url}/web/index.html`);
    await page.getByLabel('Title').fill('Holiday');
  });
}

async function fileOnDisk(name: string, content: string | Uint8Array) {
  const path = join(current.directory, 'chosen', name);
  await write(path, content);
  return path;
}

/** Resolves to the form's message. */
async function save() {
  const output = current.page.locator('output');
  await output.evaluate((element) => (element.textContent = ''));
  await current.page.getByRole('button', { name: 'Save', exact: true }).click();
  return output.filter({ hasText: /./ }).textContent();
}

/** `ready` matches one element for each file that the widget is done with until the form is saved. */
const WIDGETS = {
  uppy: { endpoint: '/uploads', ready: '.uppy-Dashboard-Item' },
  tus: { endpoint: '/blobs/resumable', ready: '.uppy-Dashboard-Item' },
  filepond: {
    endpoint: '/uploads',
    ready: '[data-filepond-item-state=processing-complete], [data-filepond-item-state=processing-error]',
  },
};

describe.each(['uppy', 'tus', 'filepond'] as const)('the %s recipe', (recipe) => {
  const { endpoint, ready } = WIDGETS[recipe];
  usePage(recipe);

  async function choose(paths: string[]) {
    await current.page.locator('input[type=file]').first().setInputFiles(paths);
    await current.page
      .locator(ready)
      .nth(paths.length - 1)
      .waitFor({ state: 'attached' });
  }

  test('attaches the chosen files, with their names, types and bytes', async () => {
    const { app, page } = current;
    const chosen = [
      { filename: 'été 日本 100%.png', contentType: 'image/png', bytes: await picture('teal') },
      { filename: 'Terms, v2.pdf', contentType: 'application/pdf', bytes: Buffer.from(textPdf(recipe)) },
      {
        filename: 'backup',
        contentType: 'application/octet-stream',
        bytes: Buffer.concat([Buffer.alloc(64), randomBytes(3_000_000)]),
      },
      { filename: 'empty.txt', contentType: 'text/plain', bytes: Buffer.alloc(0) },
    ];
    const uploading = page.waitForRequest(app.url + endpoint);
    await choose(await Promise.all(chosen.map(({ filename, bytes }) => fileOnDisk(filename, bytes))));

    expect(await save()).toBe('Saved.');
    await uploading;
    const [{ title, files }] = await posts();
    expect(title).toBe('Holiday');
    expect(files).toMatchObject(chosen.map(({ filename, contentType }) => ({ filename, contentType })));
    for (const [index, { bytes }] of chosen.entries()) {
      expect((await app.bytes(files[index].url)).equals(bytes)).toBe(true);
    }
  });

  if (recipe === 'tus') {
    test('saves no post if the server refuses a file', async () => {
      const path = await fileOnDisk('huge.bin', '');
      await truncate(path, 6 * 1024 ** 3);
      await choose([path]);
      const answer = current.page.waitForResponse(current.app.url + endpoint);

      expect(await save()).toBe('Some files are not uploaded.');
      expect((await answer).status()).toBe(413);
      expect(await posts()).toEqual([]);
    });

    test('finds the signed id when the answer to the last bytes is lost', async () => {
      const { app, page } = current;
      await page.route(
        `${app.url}/blobs/resumable/*`,
        async (route) => {
          // The browser does not show the bytes of a file that it sends.
          await route.fetch({ postData: 'notes' });
          await route.abort();
        },
        { times: 1 },
      );
      await choose([await fileOnDisk('notes.txt', 'notes')]);

      expect(await save()).toBe('Saved.');
      expect((await posts())[0].files).toMatchObject([{ filename: 'notes.txt', size: 5 }]);
    });
  } else {
    test("shows the server's reason for a refusal, sends the file once, and saves no post", async () => {
      const { app, page } = current;
      let attempts = 0;
      // The sample refuses only files above 1 GiB.
      await page.route(app.url + endpoint, (route) => {
        attempts++;
        return route.fulfill({ status: 413, json: { code: 'too_large', message: 'The file is too large.' } });
      });
      await choose([await fileOnDisk('notes.txt', 'notes')]);

      expect(await save()).toBe('Some files are not uploaded.');
      await page
        .getByText('The file is too large.')
        .or(page.getByLabel('The file is too large.'))
        .first()
        .waitFor();
      expect(attempts).toBe(1);
      expect(await posts()).toEqual([]);
    });
  }
});
