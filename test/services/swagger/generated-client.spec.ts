import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { type ServerProcess, startSample } from '../../e2e/sample-process.js';
import { createDatabase } from '../../support/database.js';

const ORVAL = fileURLToPath(new URL('../tools/node_modules/orval/dist/bin/orval.mjs', import.meta.url));
const TSC = fileURLToPath(new URL('../../../node_modules/typescript/bin/tsc', import.meta.url));

/** The expected errors show that the generated types are not `any`. */
const PROGRAM = `
import { postsControllerCreate, uploadsControllerCreate } from './client.js';

const upload = await uploadsControllerCreate({ file: new File(['Hello'], 'hello.txt') });
if (upload.status !== 201) throw new Error(JSON.stringify(upload.data));
const signedId: string = upload.data.signedId;

const files = [new File(['One'], 'one.txt'), new File(['Two'], 'two.txt')];
const post = await postsControllerCreate({ title: 'Generated', files });
if (post.status !== 201) throw new Error(JSON.stringify(post.data));
// @ts-expect-error The size is a number.
post.data.cover?.size.toUpperCase();

const refused = await postsControllerCreate({ title: 'Refused', cover: files[0] });
const code = refused.status === 415 ? refused.data.code : undefined;
// @ts-expect-error The title is required.
void (() => postsControllerCreate({}));

console.log(JSON.stringify({ signedId, urls: post.data.files?.map((file) => file.url), code }));
`;

let directory: string, app: ServerProcess;

async function node(...args: string[]) {
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: directory }).catch(
    (error: unknown) => {
      const { message, stdout } = error as { message: string; stdout: string };
      throw new Error(`${message}\n${stdout}`);
    },
  );
  return stdout;
}

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), 'generated-client-'));
  app = await startSample({ DATA_DIR: directory, DATABASE_URL: (await createDatabase()).url });
});

afterAll(async () => {
  await app.stop();
  await rm(directory, { recursive: true });
});

test("a client that orval generates from the sample's document compiles, and uploads files", async () => {
  const config = {
    sample: { input: 'api.json', output: { target: 'client.ts', client: 'fetch', baseUrl: app.url } },
  };
  const files = {
    'api.json': await app.bytes('/docs-json'),
    'orval.config.mjs': `export default ${JSON.stringify(config)};`,
    'package.json': '{ "type": "module" }',
    'program.ts': PROGRAM,
  };
  for (const [name, content] of Object.entries(files)) await writeFile(join(directory, name), content);

  await node(ORVAL);
  await node(TSC, '--strict', '--skipLibCheck', '--module', 'nodenext', 'program.ts');
  const { signedId, urls, code } = JSON.parse(await node('program.js'));

  expect((await app.json('POST', '/posts', { title: 'Later', files: [signedId] })).files).toMatchObject([
    { filename: 'hello.txt' },
  ]);
  expect(String(await app.bytes(urls[0]))).toBe('One');
  expect(String(await app.bytes(urls[1]))).toBe('Two');
  expect(code).toBe('type_not_accepted');
});
