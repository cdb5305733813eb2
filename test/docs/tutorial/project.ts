import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { root } from '../pages.js';
import type { Files } from './files.js';
import { fixture } from './fixtures.js';

const VITEST = new URL('vitest.js', import.meta.url).href;

/** Other specs check the types of the same files. */
function compile(code: string) {
  return ts.transpile(code.replace("from 'vitest'", `from '${VITEST}'`), {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.ESNext,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  });
}

export async function write(path: string, content: string | Uint8Array) {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, content);
}

/** A project folder in which imports find this package, and one level up its dependencies. */
export async function createProject(folder: string) {
  const project = join(folder, 'app');
  await write(join(project, 'package.json'), '{ "type": "module" }');
  await mkdir(join(project, 'node_modules'));
  await symlink(root, join(project, 'node_modules/nestjs-activeblob'), 'junction');
  await symlink(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return project;
}

/** Compiles the TypeScript files into `output`. The other files, and the fixtures that any file names, go into `project`. */
export async function buildProject(files: Files, project: string, output: string) {
  for (const [path, text] of Object.entries(files)) {
    if (path.endsWith('.ts')) await write(join(output, path.replace(/ts$/, 'js')), compile(text));
    else await write(join(project, path), text);
    for (const [used, name] of text.matchAll(/test\/fixtures\/([\w.-]+)/g)) {
      await write(join(project, used), new Uint8Array(await (await fixture(name)).arrayBuffer()));
    }
  }
}
