import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from '@jest/globals';
import { activeBlobScopeEntities } from 'nestjs-activeblob';
import { keysIn, letDaysPass, useFreshApps } from '../upkeep/upkeep-helpers.js';
import type { TestApp } from '../support/app.js';
import { text } from '../support/files.js';
import { eventually } from '../support/http.js';

const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
const ESM = ['--module', pathOf('apps/esm.js')];
const { newApp, newFolder } = useFreshApps();

function start(
  args: string[],
  app?: Pick<TestApp, 'databaseUrl' | 'folder'> & { env?: object },
  cwd?: string,
) {
  const env = { ...process.env, DATABASE_URL: app?.databaseUrl, FOLDER: app?.folder, ...app?.env };
  const child = spawn(process.execPath, [pathOf('../../dist/cli/main.js'), ...args], { env, cwd });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

const activeblob = (...parameters: Parameters<typeof start>) => start(...parameters).ended;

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
  expect(await keysIn(app.storage)).toEqual([young.id]);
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
  const [app, cwd] = [await newApp(), await newFolder()];
  await app.blobs.create({ data: Buffer.alloc(1536) });
  await mkdir(join(cwd, 'dist'));
  await writeFile(join(cwd, 'package.json'), '{ "type": "module" }');
  const source = `export { dynamic as default } from '${new URL('apps/esm.js', import.meta.url)}';`;
  await writeFile(join(cwd, 'dist/app.module.js'), source);
  expect((await activeblob(['stats'], app, cwd)).stdout).toMatch(/^blobs +1\nbytes +1536 \(1.5 KiB\)/);
});

describe('an app with scopes', () => {
  async function appWithTenants(...scopes: string[]) {
    const app = await newApp({ entities: activeBlobScopeEntities });
    const blobs = await Promise.all(
      scopes.map((scope, at) => app.blobs.create({ data: Buffer.alloc(1024 * (at + 1)), scope })),
    );
    return { app: { ...app, env: { WITH_SCOPES: 'yes' } }, blobs };
  }

  test('has them in its stats, largest first, with control characters escaped', async () => {
    const { app } = await appWithTenants('acme', '\x1b[2J\n');
    expect((await activeblob(['stats', ...ESM], app)).stdout).toContain(
      'The largest of 2 scopes (--json lists all)\n' +
        "'\\x1B[2J\\n': blobs 1, bytes 2048 (2.0 KiB)\n" +
        "'acme': blobs 1, bytes 1024 (1.0 KiB)\n",
    );
  });

  test('verifies and migrates one with --scope, whose name stays text', async () => {
    const { app, blobs } = await appWithTenants('007', '7');
    await app.storage.delete(blobs[1].id);
    const run = async (...args: string[]) =>
      JSON.parse((await activeblob([...args, '--scope', '007', '--json', ...ESM], app)).stdout);

    expect(await run('verify')).toMatchObject({ checkedBlobs: 1, damagedBlobs: 0 });
    expect(await run('migrate', '--from=default', '--to=cold', '--wait=0')).toMatchObject({
      movedBlobs: 1,
      failed: 0,
    });
    expect(await app.sql("select id from active_blob_blobs where storage = 'cold'")).toEqual([
      { id: blobs[0].id },
    ]);
  });

  test('takes the empty name as a scope', async () => {
    const { app } = await appWithTenants('', 'acme');
    const { stdout } = await activeblob(['verify', '--scope', '', '--json', ...ESM], app);
    expect(stdout).toMatch(/"checkedBlobs": ?1,/);
  });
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
  expect(await keysIn(app.storage)).toEqual([id]);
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
    const withoutTables = { databaseUrl: process.env.TEST_POSTGRES_URL!, folder: await newFolder() };
    const { code, stdout } = await activeblob(['stats', '--json', ...args], withoutTables);
    expect(code).toBe(3);
    expect(JSON.parse(stdout).error.message).toEqual(expect.stringContaining(message));
  });
});
