import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { root } from '../../docs/pages.js';
import { blocksOf, filesOf, recipes } from '../../docs/recipes.js';
import { createProgram, typeErrors } from '../../docs/type-checker.js';
import { PACKAGES } from './recipe-app.js';

// Inside the packages' folder, imports find those packages first and the root's second.
const sourcesOf = (recipe: (typeof recipes)[number]) =>
  Object.entries(filesOf(recipe))
    .filter(([name]) => name.endsWith('.ts'))
    .map(([name, code]) => ({ name, code, path: join(PACKAGES, `${recipe}.examples`, name) }));

const stylesheets = { path: join(PACKAGES, 'css.examples/css.d.ts'), code: "declare module '*.css';" };
const program = createProgram([stylesheets, ...recipes.flatMap(sourcesOf)], {
  paths: { 'nestjs-activeblob': [join(root, 'dist/index.d.ts')] },
});

test.each(recipes)('the %s recipe compiles', (recipe) => {
  const errors = sourcesOf(recipe).flatMap(({ name, path }) =>
    typeErrors(program, path).map((error) => `${name}, ${error}`),
  );
  expect(errors).toEqual([]);
});

test.each(recipes)('the %s recipe installs the packages that are tested', (recipe) => {
  const { devDependencies } = JSON.parse(readFileSync(join(PACKAGES, 'package.json'), 'utf8'));
  const { code } = blocksOf(recipe).find(({ code }) => code.startsWith('npm install '))!;
  const names = code
    .trim()
    .split(' ')
    .slice(2)
    .map((name) => name.replace(/@\d+$/, ''));
  expect(Object.keys(devDependencies)).toEqual(expect.arrayContaining(names));
});
