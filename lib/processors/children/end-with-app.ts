import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';

const SHELL = '/bin/sh';
const SHELL_GUARD = 'trap "" INT TERM HUP; read line; kill -9 "$0"';
/** For container images that have no shell. */
const NODE_GUARD = `for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
  process.stdin.resume().on('close', () => process.kill(Number(process.argv[1]), 'SIGKILL'));`;

/**
 * Makes sure that a child does not outlive the app. An app that gets SIGKILL cannot kill its children, and a busy
 * child does not notice that the app is gone. So a tiny guard process reads a pipe from the app, and kills the child
 * when the system closes that pipe. Resolves when the child and its guard have ended. With `group`, the guard kills the
 * whole process group of a detached child.
 */
export function endWithApp(child: ChildProcess, { group = false } = {}): Promise<void> {
  // On Windows, Node puts children in a job object, which ends them with the app.
  if (child.pid === undefined || process.platform === 'win32') return endOf(child);
  preferForOomKill(child.pid);
  const [command, ...parameters] = existsSync(SHELL)
    ? ([SHELL, '-c', SHELL_GUARD] as const)
    : ([process.execPath, '-e', NODE_GUARD, '--'] as const);
  const guard = spawn(command, [...parameters, String(group ? -child.pid : child.pid)], {
    stdio: ['pipe', 'ignore', 'ignore'],
    env: {},
  });
  const guardEnded = endOf(guard);
  guard.unref();
  (guard.stdin as Socket | null)?.unref();
  return endOf(child).then(() => {
    guard.ref();
    guard.kill('SIGKILL');
    return guardEnded;
  });
}

function endOf(child: ChildProcess): Promise<void> {
  return new Promise((resolve) => child.on('exit', () => resolve()).on('error', () => resolve()));
}

/** If the machine still runs out of memory, Linux should kill the decoder and not the app. */
function preferForOomKill(pid: number): void {
  try {
    if (process.platform === 'linux') writeFileSync(`/proc/${pid}/oom_score_adj`, '1000');
  } catch {
    // Some containers mount /proc read-only.
  }
}
