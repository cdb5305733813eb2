import { createHash } from 'node:crypto';
import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { missingPackages } from '../../scripts/missing-packages.mjs';
import { npmInstall } from '../../scripts/npm-install.mjs';
import { runner } from '../package/install-app.js';
import { useOrigins } from '../sources/origin.js';

const serve = useOrigins();
const version = '1.0.0';
const packages = {
  plain: {},
  binary: { optional: true, os: [process.platform], cpu: [process.arch] },
  foreign: { optional: true, os: ['aix'] },
};
const tarballs = new Map<string, Buffer>();
let scratch: string, cwd: string, registry: string;
let faults: Record<string, ('cut' | 404)[]>, requests: string[], messages: string[];

const writeJson = (path: string, value: unknown) => writeFile(path, JSON.stringify(value));
const integrity = (name: string) =>
  `sha512-${createHash('sha512').update(tarballs.get(name)!).digest('base64')}`;

function bodyOf(path: string) {
  const [, name, file] = path.split('/');
  if (file) return tarballs.get(name)!;
  const dist = { tarball: `${registry}/${name}/${name}.tgz`, integrity: integrity(name) };
  return Buffer.from(JSON.stringify({ name, versions: { [version]: { name, version, dist } } }));
}

function answer(request: IncomingMessage, response: ServerResponse) {
  requests.push(request.url!);
  const fault = request.url! in faults ? faults[request.url!].shift() : undefined;
  const body = bodyOf(request.url!);
  if (fault === 404) return void response.writeHead(404).end();
  response.writeHead(200, { 'content-length': body.length, 'content-type': 'application/json' });
  if (fault === 'cut') response.write(body.subarray(0, 10), () => response.destroy());
  else response.end(body);
}

/** Only the loopback registry is known to this npm, and its cache starts empty. */
function install() {
  const env = {
    PATH: process.env.PATH,
    HOME: cwd,
    npm_config_registry: registry,
    npm_config_noproxy: '127.0.0.1',
    npm_config_update_notifier: 'false',
  };
  return npmInstall(['ci'], { cwd, env, log: (message: string) => messages.push(message) });
}

const installed = async () => (await readdir(join(cwd, 'node_modules'))).filter((name) => name in packages);

beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), 'activeblob-install-'));
  await mkdir(join(scratch, 'package'));
  for (const name of Object.keys(packages)) {
    await writeJson(join(scratch, 'package/package.json'), { name, version });
    await runner(scratch, process.env)('tar', '-czf', 'package.tgz', 'package');
    tarballs.set(name, await readFile(join(scratch, 'package.tgz')));
  }
});

beforeEach(async () => {
  [faults, requests, messages] = [{}, [], []];
  registry = (await serve(answer)).url;
  cwd = await mkdtemp(join(scratch, 'app-'));
  const root = {
    dependencies: { plain: version },
    optionalDependencies: { binary: version, foreign: version },
  };
  const locked = Object.entries(packages).map(([name, fields]) => [
    `node_modules/${name}`,
    { version, integrity: integrity(name), ...fields },
  ]);
  await writeJson(join(cwd, 'package.json'), root);
  await writeJson(join(cwd, 'package-lock.json'), {
    lockfileVersion: 3,
    packages: { '': root, ...Object.fromEntries(locked) },
  });
});

afterAll(async () => {
  await rm(scratch, { recursive: true, force: true });
});

test("installs this platform's packages in one attempt", async () => {
  expect(missingPackages(cwd)).toEqual(['node_modules/plain', 'node_modules/binary']);
  await install();
  expect(await installed()).toEqual(['binary', 'plain']);
  expect(missingPackages(cwd)).toEqual([]);
  expect(messages).toEqual([]);
});

test('outlasts responses that are cut in mid-body', async () => {
  faults = { '/plain': ['cut', 'cut'] };
  await install();
  expect(await installed()).toEqual(['binary', 'plain']);
  expect(messages).toEqual([expect.stringContaining('ECONNRESET'), expect.stringContaining('3 of 5')]);
});

test('fetches a binary again that npm dropped as optional', async () => {
  faults = { '/binary': ['cut'] };
  await install();
  expect(await installed()).toEqual(['binary', 'plain']);
  expect(messages).toEqual([expect.stringContaining('npm left out node_modules/binary')]);
  expect(requests.filter((path) => path.startsWith('/plain'))).toEqual(['/plain', '/plain/plain.tgz']);
});

test("gives up after five attempts, with npm's error", async () => {
  faults = { '/plain': Array(5).fill('cut') };
  await expect(install()).rejects.toThrow('ECONNRESET');
  expect(messages).toHaveLength(4);
});

test('fails at once on a package that does not exist', async () => {
  // npm itself asks twice, for the short metadata and the full.
  faults = { '/plain': [404, 404] };
  await expect(install()).rejects.toThrow('E404');
  expect(messages).toEqual([]);
});
