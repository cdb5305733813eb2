// Installs this folder's packages, unless the locked versions are there already.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const folder = import.meta.dirname;
const read = (path) => existsSync(join(folder, path)) && JSON.parse(readFileSync(join(folder, path), 'utf8'));
const locked = read('package-lock.json').packages;
const isInstalled = (name) =>
  read(`node_modules/${name}/package.json`).version === locked[`node_modules/${name}`].version;

if (!Object.keys(read('package.json').devDependencies).every(isInstalled)) {
  const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  execFileSync('npm', ['ci', '--prefix', folder, ...flags], { cwd: folder, stdio: 'inherit' });
}
