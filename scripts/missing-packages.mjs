import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const thisMachine = {
  os: process.platform,
  cpu: process.arch,
  libc: process.report.getReport().header.glibcVersionRuntime ? 'glibc' : 'musl',
};

function packagesOf(lockfile) {
  return existsSync(lockfile) ? JSON.parse(readFileSync(lockfile, 'utf8')).packages : {};
}

/** A list names either the allowed values or, with "!", the forbidden ones. */
function allows(list, value) {
  return list[0].startsWith('!') ? !list.includes(`!${value}`) : list.includes(value);
}

/** The binaries of sharp, PostgreSQL and ffmpeg are "optional" only because each platform has its own. */
function isNeeded(entry) {
  if (!entry.optional) return true;
  const fits = ([field, value]) => (entry[field] ? allows(entry[field], value) : field !== 'os');
  return Object.entries(thisMachine).every(fits);
}

/** Lists the paths in a folder's lockfile that this machine needs, but that are missing or have another version. */
export function missingPackages(folder) {
  // npm writes this file last, so it is missing after an interrupted install.
  const installed = packagesOf(join(folder, 'node_modules/.package-lock.json'));
  const isMissing = ([path, entry]) =>
    path in installed && existsSync(join(folder, path))
      ? installed[path].version !== entry.version
      : isNeeded(entry);
  return Object.entries(packagesOf(join(folder, 'package-lock.json')))
    .filter(([path]) => path !== '')
    .filter(isMissing)
    .map(([path]) => path);
}
