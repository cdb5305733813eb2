import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { createDatabase } from '../../support/database.js';
import { root } from '../pages.js';
import type { Files } from './files.js';
import { fixture } from './fixtures.js';

const VITEST = new URL('vitest.js', import.meta.url).href;

/** examples.spec.ts checks the types of the same files. */
function compile(code: string) {
  return ts.transpile(code.replace("from 'vitest'", `from '${VITEST}'`), {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.ESNext,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  });
}

async function write(path: string, content: string | Uint8Array) {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, content);
}

/** A project folder in which imports find this package, and one level up its dependencies. */
async function createProject(folder: string) {
  const project = join(folder, 'app');
  await write(join(project, 'package.json'), '{ "type": "module" }');
  await mkdir(join(project, 'node_modules'));
  await symlink(root, join(project, 'node_modules/nestjs-activeblob'), 'junction');
  await symlink(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return project;
}

/** The app that a reader builds, with its own folder, databases and process. */
export async function createReaderApp(env: Record<string, string>) {
  const folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const project = await createProject(folder);
  const databases = [await createDatabase(), await createDatabase()];
  const child = fork(new URL('reader-process.js', import.meta.url), {
    cwd: project,
    execArgv: [],
    env: {
      PATH: process.env.PATH,
      DATABASE_URL: databases[0].url,
      TEST_DATABASE_URL: databases[1].url,
      ACTIVE_BLOB_SECRET: 'a-secret-for-tests-that-is-long-enough',
      ...env,
    },
  });
  const exited = once(child, 'exit');
  let builds = 0;
  let running: { files: Files; origin: string } | undefined;

  async function call(command: string, ...parameters: unknown[]) {
    child.send({ command, parameters });
    const [reply] = await Promise.race([
      once(child, 'message'),
      exited.then(() => [{ error: "The app's process has ended." }]),
    ]);
    if (reply.error) throw new Error(reply.error);
    return reply.result;
  }

  /** Each build has a new folder, because a process imports a path only once. */
  async function build(files: Files) {
    const output = join(project, `build-${++builds}`);
    for (const [path, text] of Object.entries(files)) {
      if (path.endsWith('.ts')) await write(join(output, path.replace(/ts$/, 'js')), compile(text));
      else await write(join(project, path), text);
      for (const [used, name] of text.matchAll(/test\/fixtures\/([\w.-]+)/g)) {
        await write(join(project, used), new Uint8Array(await (await fixture(name)).arrayBuffer()));
      }
    }
    return output;
  }

  return {
    /** Resolves to the app's origin. It restarts the app if something has changed. */
    async serve(files: Files, migrate: boolean) {
      if (migrate || running?.files !== files) {
        running = { files, origin: await call('start', await build(files), migrate) };
      }
      return running.origin;
    },
    async runTests(files: Files): Promise<{ name: string; error?: string }[]> {
      running = undefined;
      const specs = Object.keys(files).filter((path) => path.endsWith('spec.ts'));
      return call(
        'test',
        await build(files),
        specs.map((path) => path.replace(/ts$/, 'js')),
      );
    },
    async close() {
      child.kill('SIGKILL');
      await exited;
      for (const database of databases) await database.drop();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
