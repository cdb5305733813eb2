import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import base from '../jest.isolated.config.js';

export const checkout = join(import.meta.dirname, '../..');

/**
 * Copies the built project into a stack's folder. From there every import finds the stack's packages first
 * and the project's own second, also in workers and child processes, which Jest's mapping would not reach.
 */
export function copyProject(folder, { modules = {} }) {
  const tree = join(folder, '.tree');
  rmSync(tree, { recursive: true, force: true });
  for (const entry of ['tsconfig.json', 'dist', 'docs', 'sample']) {
    cpSync(join(checkout, entry), join(tree, entry), { recursive: true });
  }
  for (const entry of readdirSync(join(checkout, 'test')).filter((name) => name !== 'versions')) {
    cpSync(join(checkout, 'test', entry), join(tree, 'test', entry), {
      recursive: true,
      filter: (path) => basename(path) !== 'node_modules',
    });
  }
  // MikroORM 6 refuses to start if the manifest lists one of its packages in another version.
  const manifest = JSON.parse(readFileSync(join(checkout, 'package.json'), 'utf8'));
  writeFileSync(join(tree, 'package.json'), JSON.stringify({ ...manifest, devDependencies: undefined }));

  // A stack's packages bring older copies of some of the library's own dependencies, such as p-limit.
  // A stack may name one itself: with a single copy of pg, a spec can count the queries of the ORM too.
  const ownManifest = join(folder, 'package.json');
  const named = existsSync(ownManifest) ? JSON.parse(readFileSync(ownManifest, 'utf8')).devDependencies : {};
  for (const name of Object.keys(manifest.dependencies).filter((name) => !(name in named))) {
    const link = join(tree, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(checkout, 'node_modules', name), link, 'junction');
  }

  const redirects = Object.entries(modules).map(([from, to]) => [`^${from}$`, to]);
  const config = {
    ...base,
    moduleNameMapper: { ...base.moduleNameMapper, ...Object.fromEntries(redirects) },
    testPathIgnorePatterns: [],
    // The runner starts the servers, once for all stacks.
    globalSetup: undefined,
    globalTeardown: undefined,
  };
  writeFileSync(join(tree, 'test/jest.config.json'), JSON.stringify(config));
  return tree;
}
