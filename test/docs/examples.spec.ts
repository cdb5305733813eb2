import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { anchors, pages, read, relativeLinks, root, tutorials, typeScriptBlocks } from './pages.js';
import { isRecipeBlock } from './recipes.js';
import { readSteps } from './tutorial/steps.js';
import { createProgram, typeErrors } from './type-checker.js';

// Each page is a folder, inside the package so that its name resolves to dist/. A block that starts with a comment such
// as `// post.entity.ts` has that name, and the page's other blocks can import it.
const examples = pages
  .filter((page) => !tutorials.includes(page))
  .flatMap((page) =>
    typeScriptBlocks(page)
      .filter(({ line }) => !isRecipeBlock(page, line))
      .map(({ code, line }) => {
        const name = /^\/\/ ([\w.-]+\.ts)\n/.exec(code)?.[1] ?? `line-${line}.ts`;
        return { page, line, code, path: join(root, `${page}.examples`, name).replaceAll('\\', '/') };
      }),
  );

// A tutorial's app is a folder for each state in which the reader runs it.
const apps = tutorials.flatMap((page) =>
  readSteps(page)
    .filter((step, index, steps) => step.files !== steps[index - 1]?.files)
    .map(({ line, files }) => ({
      page,
      line,
      sources: Object.entries(files)
        .filter(([name]) => name.endsWith('.ts'))
        .map(([name, code]) => ({
          name,
          path: join(root, `${page}.examples`, `line-${line}`, name).replaceAll('\\', '/'),
          // Vitest is not installed here. Jest's functions have the same names.
          code: code.replace("from 'vitest'", "from '@jest/globals'"),
        })),
    })),
);
const sources = [...examples, ...apps.flatMap((app) => app.sources)];

const program = createProgram(sources);

test('every example is a file of its own', () => {
  expect(examples.length).toBeGreaterThan(20);
  expect(program.getRootFileNames()).toHaveLength(sources.length);
});

test.each(examples)('the example at $page:$line compiles', ({ path, line }) => {
  expect(typeErrors(program, path, line + 1)).toEqual([]);
});

test.each(apps)('the app of $page compiles as it is at line $line', (app) => {
  const errors = app.sources.flatMap(({ name, path }) =>
    typeErrors(program, path).map((error) => `${name}, ${error}`),
  );
  expect(errors).toEqual([]);
});

describe('links', () => {
  test.each(pages)('of %s lead to a file, and to a heading of it', (page) => {
    const broken = relativeLinks(page).filter((link) => {
      const [file, anchor] = link.split('#');
      const target = file ? posix.join(posix.dirname(page), file) : page;
      return !existsSync(join(root, target)) || (anchor && !anchors(target).includes(anchor));
    });
    expect(broken).toEqual([]);
  });

  test('of the README lead to every page', () => {
    expect(pages.slice(1).filter((page) => !read('README.md').includes(`](${page})`))).toEqual([]);
  });
});
