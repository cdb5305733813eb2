import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from '@jest/globals';
import { type ServerProcess, startSample } from '../../e2e/sample-process.js';
import { createDatabase } from '../../support/database.js';
import { launchBrowser } from '../support/browser.js';
import type { Browser, Page } from '../tools/playwright.js';
import { galleryOf } from './gallery-page.js';

/** Runs the sample and Chromium for a spec. Each test gets a new page, which must stay free of errors. */
export function useGallery() {
  const current = {} as {
    app: ServerProcess;
    page: Page;
    gallery: ReturnType<typeof galleryOf>;
    directory: string;
  };
  let browser: Browser, problems: string[];

  beforeAll(async () => {
    current.directory = await mkdtemp(join(tmpdir(), 'gallery-'));
    current.app = await startSample({
      DATA_DIR: current.directory,
      DATABASE_URL: (await createDatabase()).url,
    });
    browser = await launchBrowser();
  });

  beforeEach(async () => {
    for (const { id } of await current.app.json('GET', '/posts'))
      await current.app.fetch('DELETE', `/posts/${id}`);
    const page = await browser.newPage();
    problems = [];
    page.setDefaultTimeout(20_000);
    page.on('pageerror', (error) => problems.push(error.message));
    page.on('request', (request) => {
      if (/^http/.test(request.url()) && !request.url().startsWith(current.app.url))
        problems.push(request.url());
    });
    page.on('dialog', (dialog) => void dialog.accept());
    await page.goto(current.app.url);
    Object.assign(current, { page, gallery: galleryOf(page) });
  });

  afterEach(async () => {
    await current.page.close();
    expect(problems).toEqual([]);
  });

  afterAll(async () => {
    await current.app.stop();
    await Promise.all([browser.close(), rm(current.directory, { recursive: true })]);
  });

  return current;
}
