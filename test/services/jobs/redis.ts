import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { freePort } from '../../../sample/src/postgres/ports.ts';

export type RedisServer = Awaited<ReturnType<typeof createRedis>>;

/** A Redis on a free loopback port, which keeps nothing on disk. It can be stopped and started again. */
export async function createRedis() {
  const connection = { host: '127.0.0.1', port: await freePort() };
  const flags = ['--bind', connection.host, '--port', String(connection.port), '--save', ''];
  let child: ChildProcess | undefined;
  return {
    connection,
    start: () =>
      new Promise<void>((resolve, reject) => {
        let log = '';
        child = spawn('redis-server', flags, { cwd: tmpdir(), stdio: ['ignore', 'pipe', 'inherit'] });
        child.once('error', (cause) =>
          reject(new Error('Install the apt package "redis-server".', { cause })),
        );
        child.once('close', () => reject(new Error(`Redis did not start:\n${log}`)));
        child.stdout!.on('data', (chunk) => {
          log += chunk;
          if (log.includes('Ready to accept connections')) resolve();
        });
      }),
    /** Its connections stay open, but it answers nothing. */
    freeze: () => void child!.kill('SIGSTOP'),
    async stop() {
      if (child?.kill('SIGKILL')) await once(child, 'close');
      child = undefined;
    },
  };
}
