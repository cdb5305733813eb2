import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, readFile, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import type { ActiveBlobOptions } from 'nestjs-activeblob';
import { ActiveBlobDocumentsModule } from 'nestjs-activeblob/documents';
import { createApp, type TestApp } from '../../support/app.js';
import { eventually } from '../../support/http.js';
import { flat } from '../../support/pictures.js';
import { processes } from '../../support/processes.js';
import { refusalOf } from '../../support/variants.js';
import { openDocument } from './office-files.js';

/** Like `soffice`, it leaves the work to a child. That child never ends. */
const STUCK = '#!/bin/sh\nsleep 600 &\necho $! >> "$0.started"\nwait\n';
const KILLED_APP = `
  const { spawn } = await import('node:child_process');
  const { endWithApp } = await import('#lib/processors/children/end-with-app.js');
  await endWithApp(spawn(process.argv[1], { detached: true }), { group: true });`;

const data = openDocument('text', '<text:p>Text</text:p>');
let folder: string;
let tempDir: string;
let stuck: string;
let app: TestApp | undefined;

beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  tempDir = join(folder, 'temp');
  stuck = join(folder, 'soffice');
  await writeFile(stuck, STUCK, { mode: 0o755 });
});

afterEach(async () => {
  await app?.close();
  for (const { pid } of await survivors()) process.kill(pid, 'SIGKILL');
  await rm(folder, { recursive: true, force: true });
});

const start = async (sofficePath?: string, limits?: ActiveBlobOptions['limits']) =>
  (app = await createApp({
    imports: [ActiveBlobDocumentsModule.forRoot({ sofficePath })],
    options: { tempDir, limits },
  }));

async function started() {
  const text = await readFile(`${stuck}.started`, 'utf8').catch(() => '');
  return text.split('\n').filter(Boolean).map(Number);
}

async function survivors() {
  const ids = await started();
  return processes().filter(({ pid }) => ids.includes(pid));
}

test('the timeout ends the whole process group, and is not remembered for good', async () => {
  const app = await start(stuck, { decoderTimeout: 3 });
  const thumbnail = await flat('blue', 200, 200).png().toBuffer();
  const data = openDocument('text', '', { 'Thumbnails/thumbnail.png': thumbnail });
  expect((await refusalOf(app, data)).message).toContain('limits.decoderTimeout');
  await eventually(async () => expect(await readdir(tempDir)).toEqual([]));
  await eventually(async () => expect(await survivors()).toEqual([]));

  await refusalOf(app, data, { page: 2 });
  expect(await started()).toHaveLength(1);
  await app.sql("update active_blob_variants set created_at = now() - interval '2 hours'");
  await refusalOf(app, data);
  expect(await started()).toHaveLength(2);
});

test('closing the app ends a conversion, and removes its files', async () => {
  const app = await start(stuck);
  const refusal = refusalOf(app, data).catch(() => undefined);
  await eventually(async () => expect(await started()).toHaveLength(1));
  await app.close();
  await refusal;
  expect(await readdir(tempDir)).toEqual([]);
  await eventually(async () => expect(await survivors()).toEqual([]));
});

test('a process group ends when the app is killed', async () => {
  const child = spawn(process.execPath, ['--input-type=module', '-e', KILLED_APP, stuck], {
    stdio: 'ignore',
  });
  try {
    await eventually(async () => expect(await started()).toHaveLength(1));
    await eventually(() => expect(processes().filter(({ parent }) => parent === child.pid)).toHaveLength(2));
  } finally {
    child.kill('SIGKILL');
  }
  await eventually(async () => expect(await survivors()).toEqual([]));
});

test('the sweep removes the folder that a killed app has left', async () => {
  const app = await start(stuck);
  const left = join(tempDir, `activeblob-${crypto.randomUUID()}.work`);
  await mkdir(join(left, 'profile'), { recursive: true });
  await utimes(left, 0, 0);
  await app.blobs.sweep();
  expect(existsSync(left)).toBe(false);
});

test('LibreOffice is stopped at limits.decoderMemory', async () => {
  const app = await start(undefined, { decoderMemory: '64MB', decoderTimeout: 100 });
  const cell =
    '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="1000"/>';
  const rows = `<table:table-row>${cell}</table:table-row>`.repeat(40_000);
  const huge = openDocument('spreadsheet', `<table:table table:name="A">${rows}</table:table>`);
  expect((await refusalOf(app, huge)).message).toContain('limits.decoderMemory');
});
