import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { ValidationPipe } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { picture } from '../../e2e/sample-files.js';
import { startSample } from '../../e2e/sample-process.js';
import { useApp } from '../../support/app.js';
import { createDatabase } from '../../support/database.js';
import { FormsController } from '../../swagger/forms.controller.js';
import { launchBrowser } from '../support/browser.js';
import type { Browser, Page } from '../tools/playwright.js';

const app = useApp({
  controllers: [FormsController],
  configure(nest) {
    nest.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true, transform: true }));
    const document = SwaggerModule.createDocument(nest, new DocumentBuilder().build());
    SwaggerModule.setup('docs', nest, document, { swaggerOptions: { validatorUrl: null } });
  },
});
let browser: Browser, page: Page;

beforeAll(async () => {
  browser = await launchBrowser();
});
beforeEach(async () => {
  page = await browser.newPage();
  page.setDefaultTimeout(30_000);
});
afterEach(() => page.close());
afterAll(() => browser.close());

const field = (name: string) => page.locator(`tr[data-property-name="${name}"]`);
const image = async (name: string) => ({ name, mimeType: 'image/png', buffer: await picture('red') });

async function tryOut(method: string, controller = 'Forms', url = app.url) {
  await page.goto(`${url}/docs#/${controller}/${controller}Controller_${method}`);
  await page.getByRole('button', { name: 'Try it out' }).click();
}

async function execute() {
  const [response] = await Promise.all([
    page.waitForResponse((response) => response.request().method() === 'POST'),
    page.getByRole('button', { name: 'Execute' }).click(),
  ]);
  return response.json();
}

/** Swagger UI delays what is typed, unless the input loses the focus. */
async function type(name: string, text: string) {
  await field(name).locator('input[type=text]').last().fill(text);
  await field(name).locator('input[type=text]').last().blur();
}

test('a form is sent with its optional pickers left empty', async () => {
  await tryOut('album');
  await type('title', 'Holiday');
  await type('tags[]', 'sea');
  await field('photo')
    .locator('input[type=file]')
    .setInputFiles(await image('été.png'));
  const answer = await execute();
  expect(answer).toMatchObject({ photo: { filename: 'été.png' }, files: [] });
  expect(answer.body).toEqual({ title: 'Holiday', tags: ['sea'] });
  expect(answer.cover).toBeUndefined();
});

test('lists of files and of texts arrive as lists', async () => {
  await tryOut('album');
  await type('title', 'Holiday');
  await field('photo')
    .locator('input[type=file]')
    .setInputFiles(await image('photo.png'));
  await type('tags[]', 'a');
  await field('tags[]').getByRole('button', { name: /Add/ }).click();
  await type('tags[]', 'b');
  for (const name of ['a', 'b']) {
    await field('files').getByRole('button', { name: /Add/ }).click();
    await field('files')
      .locator('input[type=file]')
      .last()
      .setInputFiles(await image(`${name}.png`));
  }
  expect(await execute()).toMatchObject({
    body: { tags: ['a', 'b'] },
    files: [{ filename: 'a.png' }, { filename: 'b.png' }],
  });
});

test('a row arrives with its file', async () => {
  await tryOut('expenses');
  await type('rows[0][amount]', '12');
  await field('rows[0][scan]')
    .locator('input[type=file]')
    .setInputFiles(await image('receipt.png'));
  expect(await execute()).toEqual({
    body: { rows: [{ amount: 12 }] },
    scans: [{ row: 0, filename: 'receipt.png' }],
  });
});

test.each(['express', 'fastify'])("the sample's page creates a post on %s", async (HTTP_ADAPTER) => {
  const DATA_DIR = await mkdtemp(join(tmpdir(), 'swagger-ui-'));
  const sample = await startSample({ DATA_DIR, DATABASE_URL: (await createDatabase()).url, HTTP_ADAPTER });
  try {
    await tryOut('create', 'Posts', sample.url);
    await field('cover')
      .locator('input[type=file]')
      .setInputFiles(await image('cover.png'));
    const post = await execute();
    expect(post).toMatchObject({ title: 'Holiday', files: [] });
    expect(await sample.bytes(post.cover.url)).toEqual(await picture('red'));
    expect((await sample.json('GET', '/docs-json')).paths).toHaveProperty(['/uploads']);
  } finally {
    await sample.stop();
    await rm(DATA_DIR, { recursive: true });
  }
});
