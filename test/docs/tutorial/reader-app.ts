import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createDatabase } from '../../support/database.js';
import type { Files } from './files.js';
import { buildProject, createProject } from './project.js';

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
    await buildProject(files, project, output);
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
