import { type ChildProcess, fork } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { endedBy } from '../decoder-queue.js';
import type { Task, TaskAnswer, TaskName, TaskRequest } from './tasks.js';

const IDLE_MS = 30_000;
/** WebAssembly never gives memory back, so a process that has grown is not used again. */
const MOST_KEPT_BYTES = 512 * 1024 ** 2;

/**
 * Runs pdf.js, libheif, librsvg and the PSD and TIFF readers in child processes. A thread would not do: native
 * code in it cannot be stopped, and its crash or its memory would be the app's.
 */
@Injectable()
export class Sandbox {
  private readonly alive = new Map<ChildProcess, Promise<unknown>>();
  private readonly idle = new Map<ChildProcess, NodeJS.Timeout>();

  async run<N extends TaskName>(
    signal: AbortSignal,
    name: N,
    ...parameters: Parameters<Task<N>>
  ): Promise<Awaited<ReturnType<Task<N>>>> {
    signal.throwIfAborted();
    const child = this.takeIdle() ?? this.start();
    const kill = (): void => void child.kill('SIGKILL');
    signal.addEventListener('abort', kill);
    const answer = await ask(child, { name, parameters }).finally(() =>
      signal.removeEventListener('abort', kill),
    );
    if (answer.memory > MOST_KEPT_BYTES || child.killed) kill();
    else this.rest(child);
    if ('error' in answer) throw new Error(answer.error);
    return answer.value as Awaited<ReturnType<Task<N>>>;
  }

  async close(): Promise<void> {
    for (const child of this.alive.keys()) {
      child.ref();
      child.kill('SIGKILL');
    }
    await Promise.all(this.alive.values());
  }

  private start(): ChildProcess {
    const child = fork(fileURLToPath(new URL('./sandbox-main.js', import.meta.url)), {
      execArgv: ['--max-old-space-size=2048'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const ended = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
    this.alive.set(child, ended);
    void ended.then(() => {
      child.kill('SIGKILL');
      this.wake(child);
      this.alive.delete(child);
    });
    return child;
  }

  /** The one that rested last, so that those left over from a burst time out. */
  private takeIdle(): ChildProcess | undefined {
    const child = [...this.idle.keys()].at(-1);
    if (child) this.wake(child);
    return child;
  }

  /** An idle process does not keep the app running. */
  private rest(child: ChildProcess): void {
    const retire = (): void => {
      this.idle.delete(child);
      child.kill('SIGKILL');
    };
    this.idle.set(child, setTimeout(retire, IDLE_MS).unref());
    child.unref();
    child.channel?.unref();
  }

  private wake(child: ChildProcess): void {
    clearTimeout(this.idle.get(child));
    this.idle.delete(child);
    child.ref();
    child.channel?.ref();
  }
}

function ask(child: ChildProcess, request: TaskRequest): Promise<TaskAnswer> {
  return new Promise((resolve, reject) => {
    const onExit = (code: number | null, signal: string | null): void =>
      reject(endedBy('The decoder', signal ?? `exit code ${code ?? 0}`));
    const onError = (cause: Error): void =>
      reject(
        new ActiveBlobError('decoder_unavailable', `The decoder could not be started: ${cause.message}`, {
          cause,
        }),
      );
    child.once('exit', onExit).once('error', onError);
    child.once('message', (answer: TaskAnswer) => {
      child.off('exit', onExit).off('error', onError);
      resolve(answer);
    });
    if (child.connected) child.send(request);
  });
}
