import { type ChildProcess, fork } from 'node:child_process';
import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError, type ActiveBlobErrorCode } from '../../common/errors.js';
import { memoryOf } from '../children/child-memory.js';
import { endWithApp } from '../children/end-with-app.js';
import { bundled, endedBy } from '../decoder-errors.js';
import { DecoderRun } from '../queue/decoder-run.js';
import { findSandboxProgram } from './sandbox-program.js';
import type { Received, Task, TaskAnswer, TaskName, TaskRequest } from './tasks.js';

type Result<N extends TaskName> = Promise<Received<Awaited<ReturnType<Task<N>>>>>;

const IDLE_MS = 30_000;
/** WebAssembly never gives memory back, so a process that has grown is not used again. */
const MAX_KEPT_BYTES = 160 * 1024 ** 2;

/**
 * Runs pdf.js, libheif, librsvg, the PSD reader and large sharp jobs in child processes. A worker thread is not
 * enough: its native code cannot be stopped, its crash would end the app, and it would use the app's memory.
 */
@Injectable()
export class Sandbox {
  private readonly alive = new Map<ChildProcess, Promise<unknown>>();
  private readonly idle = new Map<ChildProcess, NodeJS.Timeout>();
  private warned = false;

  /** Runs a task that needs little memory, or an amount that is not known in advance. */
  run<N extends TaskName>(signal: AbortSignal, name: N, ...parameters: Parameters<Task<N>>): Result<N> {
    return this.runLarge(signal, 0, name, ...parameters);
  }

  /** `bytes` is an estimate of the memory that the task needs. */
  runLarge<N extends TaskName>(
    signal: AbortSignal,
    bytes: number,
    name: N,
    ...parameters: Parameters<Task<N>>
  ): Result<N> {
    return this.call(signal, bytes, name, parameters) as Result<N>;
  }

  call(
    signal: AbortSignal,
    bytes: number,
    task: TaskRequest['task'],
    parameters: unknown[],
  ): Promise<unknown> {
    const run = DecoderRun.of(signal);
    return run.withMemory(bytes, async (watch) => {
      const resultPath = await run.tempFile();
      const child = this.takeIdle() ?? this.start();
      const kill = (): void => void child.kill('SIGKILL');
      signal.addEventListener('abort', kill);
      watch(child);
      const answer = await ask(child, { task, parameters, resultPath }).finally(() =>
        signal.removeEventListener('abort', kill),
      );
      if (child.killed || (memoryOf(child) ?? answer.memory) > MAX_KEPT_BYTES) {
        kill();
        await this.alive.get(child); // its memory is free only then
      } else this.markIdle(child);
      if (!('error' in answer)) return answer.value;
      throw answer.code
        ? new ActiveBlobError(answer.code as ActiveBlobErrorCode, answer.error)
        : new Error(answer.error);
    });
  }

  async close(): Promise<void> {
    for (const child of this.alive.keys()) {
      child.ref();
      child.kill('SIGKILL');
    }
    await Promise.all(this.alive.values());
  }

  private start(): ChildProcess {
    const child = fork(this.program(), {
      execArgv: ['--max-old-space-size=2048'],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    });
    const forget = (): void => {
      child.kill('SIGKILL');
      this.wake(child);
    };
    child.on('exit', forget).on('error', forget);
    this.alive.set(
      child,
      endWithApp(child).then(() => this.alive.delete(child)),
    );
    return child;
  }

  private program(): string {
    const program = findSandboxProgram();
    if (program) return program;
    const error = bundled();
    if (!this.warned) new Logger('ActiveBlob').warn(error.message);
    this.warned = true;
    throw error;
  }

  /** Takes the most recently used process, so that the extra processes from a burst reach their idle timeout. */
  private takeIdle(): ChildProcess | undefined {
    const child = [...this.idle.keys()].at(-1);
    if (child) this.wake(child);
    return child;
  }

  /** An idle process does not keep the app running. */
  private markIdle(child: ChildProcess): void {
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
