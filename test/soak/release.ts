import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

/** The commit of release 1.0.0. */
export const RELEASE = '8945473';

const root = join(import.meta.dirname, '../..');

/** Builds the release from git's history, once, and returns its file URL. It uses this checkout's node_modules. */
export function buildRelease() {
  const folder = join(root, '.data', `release-${RELEASE}`);
  if (!existsSync(folder)) {
    const unfinished = `${folder}.unfinished`;
    rmSync(unfinished, { recursive: true, force: true });
    mkdirSync(unfinished, { recursive: true });
    const files = ['lib', 'package.json', 'tsconfig.json'];
    const input = execFileSync('git', ['archive', RELEASE, ...files], { cwd: root, maxBuffer: 2 ** 26 });
    execFileSync('tar', ['-x', '-C', unfinished], { input });
    const tsc = [join(root, 'node_modules/typescript/bin/tsc'), '--noCheck', '--declaration', 'false'];
    execFileSync(process.execPath, tsc, { cwd: unfinished, stdio: 'inherit' });
    renameSync(unfinished, folder);
  }
  return pathToFileURL(folder).href;
}
