import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import type { TestApp } from '../support/app.js';

export const pathOf = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
export const ESM = ['--module', pathOf('apps/esm.js')];

export function start(
  args: string[],
  app?: Pick<TestApp, 'databaseUrl' | 'folder'> & { env?: object },
  cwd?: string,
) {
  const env = { ...process.env, DATABASE_URL: app?.databaseUrl, FOLDER: app?.folder, ...app?.env };
  const child = spawn(process.execPath, [pathOf('../../dist/cli/main.js'), ...args], { env, cwd });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

export const activeblob = (...parameters: Parameters<typeof start>) => start(...parameters).ended;
