// Installs from the lockfile when node_modules is missing or stale, so that `npm start` and `npm test`
// work on a fresh clone. It runs on the system's Node; later scripts get the Node that it installs.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);

function packagesOf(lockfile) {
  const url = new URL(lockfile, root);
  return existsSync(url) ? JSON.parse(readFileSync(url, 'utf8')).packages : {};
}

function isCurrent() {
  // npm writes this record last, so an interrupted install has none.
  const installed = packagesOf('node_modules/.package-lock.json');
  return Object.entries(packagesOf('package-lock.json')).every(([path, { version, optional }]) => {
    if (path === '') return true;
    return path in installed ? installed[path].version === version : optional === true;
  });
}

if (!isCurrent()) {
  console.log('Installing dependencies...');
  // The sample and the tests need the dev dependencies, even under NODE_ENV=production.
  const command = 'npm ci --include=dev --include=optional --no-audit --no-fund --loglevel=error';
  process.exitCode = spawnSync(command, { cwd: root, shell: true, stdio: 'inherit' }).status ?? 1;
}
