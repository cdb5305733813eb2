import { copyFile, mkdir, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Files } from '../../docs/tutorial/files.js';
import { buildProject, createProject } from '../../docs/tutorial/project.js';
import { spawnServer } from '../../e2e/sample-process.js';
import { createDatabase } from '../../support/database.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
export const PACKAGES = here('packages');

export type RecipeApp = Awaited<ReturnType<typeof startRecipeApp>>;

/** Builds and starts a reader's app, with the recipes' packages, its own folder and its own database. */
export async function startRecipeApp(files: Files) {
  const folder = await mkdtemp(join(tmpdir(), 'activeblob-recipe-'));
  await symlink(join(PACKAGES, 'node_modules'), join(folder, 'node_modules'), 'junction');
  await mkdir(join(folder, 'root'));
  const project = await createProject(join(folder, 'root'));
  await buildProject(files, project, join(project, 'dist'));
  await copyFile(here('recipe-main.js'), join(project, 'dist/src/main.js'));

  const database = await createDatabase();
  const env = {
    PATH: process.env.PATH,
    DATABASE_URL: database.url,
    ACTIVE_BLOB_SECRET: 'a-secret-for-tests-that-is-long-enough',
  };
  const server = await spawnServer(process.execPath, ['dist/src/main.js'], { cwd: project, env });

  return {
    ...server,
    project,
    database,
    env,
    async close() {
      await server.stop('SIGKILL');
      await database.drop();
      await rm(folder, { recursive: true, force: true });
    },
  };
}
