import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { S3StorageOptions } from 'nestjs-activeblob/s3';
import { Tally } from './tally.ts';

export const KILLED = 'The process was killed';

export interface WorkerSettings {
  databaseUrl: string;
  /** The folders or buckets of each storage. The first is the primary, and the others are mirrors. */
  storages: Record<string, (string | S3StorageOptions)[]>;
  defaultStorage?: string;
  tempDir?: string;
  faultRate: number;
  seed: string;
  /** Bytes, by scope. */
  quotas: Record<string, number>;
  /** The file URL of an earlier release, to run in place of this one. It has no scopes. */
  release?: string;
}

export interface Answer {
  result?: any;
  error?: string;
}

/** A process of worker-app.js, which is started again when it has been killed or has crashed. */
export class Worker {
  readonly settings: WorkerSettings;
  /** The storage faults that struck, by kind. */
  readonly faults = new Tally();
  /** What the process printed last, whenever it ended by itself. */
  readonly crashes: string[] = [];
  kills = 0;
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private calls = 0;
  private process: Promise<{ child: ChildProcess; url: string }>;

  constructor(settings: WorkerSettings) {
    this.settings = settings;
    this.process = this.start();
  }

  get isBusy() {
    return this.waiting.size > 0;
  }

  async url() {
    return (await this.process).url;
  }

  async call(operation: string, parameters: object = {}): Promise<Answer> {
    const { child } = await this.process;
    if (!child.connected) return { error: KILLED };
    const call = this.calls++;
    return new Promise((resolve) => {
      this.waiting.set(call, resolve);
      child.send({ call, operation, parameters }, () => undefined);
    });
  }

  /** Like `call`, for an operation that must not fail. */
  async get(operation: string, parameters: object = {}) {
    const { result, error } = await this.call(operation, parameters);
    if (error !== undefined) throw new Error(`${operation} ${JSON.stringify(parameters)} failed. ${error}`);
    return result;
  }

  async killAndRestart() {
    this.kills++;
    this.process = this.kill().then(() => this.start());
    await this.process;
  }

  async kill() {
    const { child } = await this.process;
    if (child.kill('SIGKILL')) await once(child, 'close');
  }

  private start() {
    const script = new URL('worker-app.js', import.meta.url);
    const settings = { ...this.settings, seed: `${this.settings.seed} ${this.kills}` };
    const child = fork(script, [JSON.stringify(settings)], { execArgv: [], silent: true });
    let printed = '';
    let hasStarted = false;
    child.stdout!.resume();
    child.stderr!.on('data', (chunk) => (printed = (printed + chunk).slice(-4000)));
    return new Promise<{ child: ChildProcess; url: string }>((resolve, reject) => {
      child.on('message', ({ url, fault, call, ...answer }: any) => {
        hasStarted ||= Boolean(url);
        if (url) resolve({ child, url });
        if (fault) this.faults.add(fault);
        this.waiting.get(call)?.(answer);
        this.waiting.delete(call);
      });
      child.once('close', () => {
        if (!child.killed) this.crashes.push(printed);
        if (!child.killed && hasStarted) this.process = this.start();
        for (const answer of this.waiting.values()) answer({ error: KILLED });
        this.waiting.clear();
        reject(new Error(`The worker did not start: ${printed}`));
      });
    });
  }
}
