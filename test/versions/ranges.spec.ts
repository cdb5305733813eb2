import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { stacks } from './stacks.js';

const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8');
const manifest = JSON.parse(read('../../package.json'));
const ranges: Record<string, string> = manifest.peerDependencies;

const OWN_PACKAGES = ['requestTransaction', 'platform', 'systemFfmpeg'];
const installs = Object.entries<object>(stacks).flatMap(([name, stack]) =>
  OWN_PACKAGES.some((key) => key in stack) ? [] : name,
);

/** The project's own install, which `npm test` and `npm run test:services` use, and each stack. */
const lockfiles = ['../..', ...installs].map(
  (folder) => JSON.parse(read(`${folder}/package-lock.json`)).packages,
);

/** Below 1.0, each minor counts as a major. */
const majorOf = (version: string) => /^(0\.)?\d+/.exec(version)![0];

/** A package that an install has only as another's dependency does not count. */
function testedMajors(name: string) {
  // npm refuses exiftool-vendored.pl on Windows, so the project installs it as an optional part of its wrapper.
  const listed = name === 'exiftool-vendored.pl' ? 'exiftool-vendored' : name;
  return lockfiles
    .filter((packages) => listed in packages[''].devDependencies)
    .map((packages) => majorOf(packages[`node_modules/${name}`].version));
}

test.each(Object.entries(ranges))('each major in the range of %s is tested', (name, range) => {
  for (const part of range.split(' || ')) {
    // Any other form, such as ">=6", allows majors that do not exist yet.
    expect(part).toMatch(/^[~^]?\d+\.\d+\.\d+$/);
    expect(testedMajors(name)).toContain(majorOf(part.replace(/^[~^]/, '')));
  }
});

test('the oldest Node that the package allows is tested', () => {
  expect(testedMajors('node')).toContain(majorOf(manifest.engines.node.slice(1)));
});

test('each side install is a stack, and CI runs them', () => {
  const entries = readdirSync(new URL('.', import.meta.url), { withFileTypes: true });
  const folders = entries
    .filter((entry) => existsSync(new URL(`${entry.name}/package.json`, import.meta.url)))
    .map(({ name }) => name);
  expect(folders.sort()).toEqual(installs.toSorted());
  expect(read('../../.ci/run')).toMatch(/^npm run test:versions$/m);
});
