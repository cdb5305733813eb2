import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';

export const KILLED = 'The process was killed';

interface Settings {
  databaseUrl: string;
  folders: string[];
  faultRate: number;
  /** Bytes, by scope. */
  quotas: Record<string, number>;
}

export interface Answer {
  result?: any;
  error?: string;
}

/** A process of worker-app.js, which is started again when it has been killed. */
export class Worker {
  /** The storage faults that struck, by kind. */
  readonly faults = new Map<string, number>();
  /** What the process printed whenever it ended by itself. */
  readonly crashes: string[] = [];
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private calls = 0;
  private process: Promise<ChildProcess>;

  constructor(private readonly settings: Settings) {
    this.process = this.start();
  }

  async call(operation: string, parameters: object): Promise<Answer> {
    const child = await this.process;
    if (!child.connected) return { error: KILLED };
    const call = this.calls++;
    return new Promise((resolve) => {
      this.waiting.set(call, resolve);
      child.send({ call, operation, parameters }, () => undefined);
    });
  }

  async killAndRestart() {
    this.process = this.kill().then(() => this.start());
    await this.process;
  }

  async kill() {
    const child = await this.process;
    if (child.kill('SIGKILL')) await once(child, 'close');
  }

  private start() {
    const script = new URL('worker-app.js', import.meta.url);
    const child = fork(script, [JSON.stringify(this.settings)], { execArgv: [], silent: true });
    let printed = '';
    child.stdout!.resume();
    child.stderr!.on('data', (chunk) => (printed += chunk));
    return new Promise<ChildProcess>((resolve, reject) => {
      child.on('message', ({ ready, fault, call, ...answer }: any) => {
        if (ready) resolve(child);
        if (fault) this.faults.set(fault, (this.faults.get(fault) ?? 0) + 1);
        this.waiting.get(call)?.(answer);
        this.waiting.delete(call);
      });
      child.once('close', (_, signal) => {
        if (signal !== 'SIGKILL') this.crashes.push(printed);
        for (const answer of this.waiting.values()) answer({ error: KILLED });
        this.waiting.clear();
        reject(new Error(`The worker did not start: ${printed}`));
      });
    });
  }
}
