import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { keysOf } from '../storage/storage-helpers.js';
import { useFolders } from '../support/folders.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { letDaysPass } from '../upkeep/upkeep-helpers.js';
import { text } from '../support/files.js';
import { eventually } from '../support/http.js';
import { activeblob, ESM, pathOf, start } from './command.js';

const { newApp } = useFreshApps();
const newFolder = useFolders();

test('--help needs no app, and shows the commands or the options of one', async () => {
  expect(await activeblob(['--help'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('variants drop'),
  });
  expect((await activeblob(['migrate', '-h'])).stdout).toMatch(/--from <name> +Required/);
});

test.each([
  [[], 'A command is missing'],
  [['constructor'], 'There is no command "constructor"'],
  [['variants'], 'variants make, variants drop'],
  [['sweep', '--dryrun'], '--dryrun'],
  [['sweep', '--from', 'a'], '"sweep" takes no --from'],
  [['sweep', '--older-than', '7'], 'use a time such as'],
  [['migrate', '--from', 'a'], '--to <name> is missing'],
  [['purge-unattached'], '--older-than <time> is missing'],
])('%j exits with 2', async (args, message) => {
  expect(await activeblob(args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test('sweep prints its report alone on stdout, and progress on stderr', async () => {
  const app = await newApp();
  await app.blobs.create(text());
  await letDaysPass(app, 1);
  const young = await app.blobs.create(text());

  const dry = await activeblob(['sweep', '--older-than', '12h', '--dry-run', '--quiet', ...ESM], app);
  expect(dry).toMatchObject({ code: 0, stderr: 'The app says hello\n' });
  expect(dry.stdout).toMatch(/^Dry run: nothing was changed.\npurged blobs +1\n/);
  expect(await app.count('blobs')).toBe(2);

  const real = await activeblob(['sweep', '--older-than=12h', '--json', ...ESM], app);
  expect(real).toMatchObject({ code: 0, stderr: expect.stringContaining('purging blobs: 2') });
  expect(JSON.parse(real.stdout)).toMatchObject({ dryRun: false, purgedBlobs: 1 });
  expect(await keysOf(app.storage)).toEqual([young.id]);
});

test("starts neither the app's scheduled sweep nor its queue", async () => {
  const app = await newApp();
  await app.blobs.create(text());
  const { stdout, stderr } = await activeblob(['stats', ...ESM, '--export', 'SlowToStart'], app);
  expect(stdout).toMatch(/^blobs +1\n/);
  expect(stderr).toBe('The app says hello\n');
});

test('verify of a CommonJS app exits with 1, and names the damaged blob', async () => {
  const app = await newApp();
  const { id } = await app.blobs.create(text());
  await app.storage.delete(id);
  expect(await activeblob(['verify', '--module', pathOf('apps/commonjs.cjs')], app)).toEqual({
    code: 1,
    stdout: expect.stringMatching(/damaged blobs +1/),
    stderr: expect.stringContaining(id),
  });
});

test('finds dist/app.module.js by itself, and takes a dynamic module as the default export', async () => {
  const [app, cwd] = [await newApp(), newFolder()];
  await app.blobs.create({ data: Buffer.alloc(1536) });
  await mkdir(join(cwd, 'dist'));
  await writeFile(join(cwd, 'package.json'), '{ "type": "module" }');
  const source = `export { dynamic as default } from '${new URL('apps/esm.js', import.meta.url)}';`;
  await writeFile(join(cwd, 'dist/app.module.js'), source);
  expect((await activeblob(['stats'], app, cwd)).stdout).toMatch(/^blobs +1\nbytes +1536 \(1.5 KiB\)/);
});

test('migrate exits with 130 on Ctrl-C, and goes on when it is run again', async () => {
  const app = await newApp();
  const { id } = await app.blobs.create(text());
  const args = ['migrate', '--from', 'default', '--to', 'cold', '--json', ...ESM];
  const { child, output, ended } = start(args, app);
  try {
    await once(child.stderr, 'data');
    await eventually(() => expect(output.stderr).toContain('waiting for signed URLs to end'));
  } finally {
    child.kill('SIGINT');
  }
  expect((await ended).code).toBe(130);
  expect(await keysOf(app.storage)).toEqual([id]);
  expect(JSON.parse((await activeblob([...args, '--wait', '0'], app)).stdout)).toMatchObject({
    deletedObjects: 1,
  });
});

describe('exits with 3', () => {
  test.each(['Crashing', 'Exiting'])('when the app ends the process: %s', async (name) => {
    const result = await activeblob(['sweep', ...ESM, '--export', name], await newApp());
    expect(result).toEqual({
      code: 3,
      stdout: '',
      stderr: expect.stringContaining('before the command was done'),
    });
  });

  test.each([
    [['--module', 'nowhere.js'], 'There is no nowhere.js'],
    [[...ESM, '--export', 'Root'], 'it has: AppModule, Crashing, Exiting, SlowToStart, Unrelated, dynamic'],
    [[...ESM, '--export', 'Unrelated'], 'does not import ActiveBlobModule'],
    [ESM, 'A table of ActiveBlobModule is missing'],
  ])('with %j', async (args, message) => {
    const withoutTables = { databaseUrl: process.env.TEST_POSTGRES_URL!, folder: newFolder() };
    const { code, stdout } = await activeblob(['stats', '--json', ...args], withoutTables);
    expect(code).toBe(3);
    expect(JSON.parse(stdout).error.message).toEqual(expect.stringContaining(message));
  });
});
