import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { typeScriptBlocks } from '../../docs/pages.js';
import { createProject, tools } from './project.js';

const project = await createProject();
afterAll(() => project.remove());

test("the manual's unit test passes under Vitest", async () => {
  const files = {
    'package.json': JSON.stringify({ type: 'module' }),
    'tsconfig.json': JSON.stringify({
      compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true },
    }),
    // Vitest leaves an installed package to Node, but would transform this linked one.
    'vitest.config.js': 'export default { test: { server: { deps: { external: [/\\/dist\\//] } } } };',
  };
  for (const { code } of typeScriptBlocks('docs/testing.md')) {
    const name = /^\/\/ ([\w.-]+\.ts)\n/.exec(code)?.[1];
    if (name) files[name] = code.replace("'@jest/globals'", "'vitest'").replace(/\bjest\b/g, 'vi');
  }
  for (const [name, content] of Object.entries(files)) await writeFile(join(project.folder, name), content);

  const vitest = join(tools, 'vitest/vitest.mjs');
  await project.run(process.execPath, vitest, 'run', '--reporter=json', '--outputFile=report.json');
  const report = JSON.parse(await readFile(join(project.folder, 'report.json'), 'utf8'));
  expect(report).toMatchObject({ numPassedTests: 1, numFailedTests: 0 });
});
