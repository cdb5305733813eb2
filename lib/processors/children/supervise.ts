import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { endedBy } from '../decoder-errors.js';
import { endWithApp } from './end-with-app.js';

const MAX_LOG_LENGTH = 2 ** 20;

interface Supervision {
  /** The name of the program in errors. */
  name: string;
  signal: AbortSignal;
  /** Starts the watch of the child's memory. */
  watch: (child: ChildProcess) => void;
  notStarted: (cause: unknown) => Error;
  /** Gets the standard output. If it throws, the child is killed. */
  take?: (chunk: Buffer) => void;
  /** Also kills what the child has started. The child must be detached. */
  group?: boolean;
}

/**
 * Waits for a program that was just spawned, and kills it when the signal aborts or the app ends. Resolves to its exit
 * code and the start of its log.
 */
export async function supervise(
  child: ChildProcess,
  { name, signal, watch, notStarted, take, group = false }: Supervision,
): Promise<{ code: number; log: string }> {
  const guarded = endWithApp(child, { group });
  watch(child);
  const ended = once(child, 'close').catch((cause: unknown) => {
    throw notStarted(cause);
  });
  // The `signal` option of spawn would send SIGTERM, which does not stop a stuck program.
  const kill = (): void => (group ? killGroup(child) : void child.kill('SIGKILL'));
  signal.addEventListener('abort', kill);
  let log = '';
  const read = async (): Promise<void> => {
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      if (log.length < MAX_LOG_LENGTH) log += text;
    });
    for await (const chunk of child.stdout ?? []) take?.(chunk as Buffer);
  };
  try {
    await Promise.all([ended, read()]);
  } finally {
    signal.removeEventListener('abort', kill);
    kill();
    await guarded;
  }
  if (child.exitCode === null) throw endedBy(name, String(child.signalCode));
  return { code: child.exitCode, log };
}

function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid !== undefined) process.kill(-pid, 'SIGKILL');
  } catch {
    // All processes of the group have ended.
  }
}
