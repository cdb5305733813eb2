import { type ChildProcess, spawn } from 'node:child_process';
import type { Installation } from './installation.ts';

/** `crash` skips the final checkpoint, so that the next start has to recover. */
export type StopMode = 'clean' | 'crash';
type StopServer = (mode: StopMode) => Promise<void>;

/** Waits until the server accepts connections, and returns a function that stops it. */
export async function launchServer(
  tools: Installation,
  dataDir: string,
  settings: Record<string, string | number>,
): Promise<StopServer> {
  const args = Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${String(value)}`]);
  const server = tools.run('postgres', dataDir, args);
  const closed = new Promise((resolve) => server.once('close', resolve));
  stopWithThisProcess(server);

  await new Promise<void>((resolve, reject) => {
    let log = '';
    server.once('error', reject);
    server.once('close', () => {
      reject(new Error(`PostgreSQL did not start:\n${log}`));
    });
    server.stderr.on('data', function awaitReady(chunk: Buffer) {
      log += chunk.toString();
      if (!log.includes('ready to accept connections')) return;
      server.stderr.off('data', awaitReady).resume();
      resolve();
    });
  });

  return async (mode) => {
    server.kill(mode === 'crash' ? 'SIGQUIT' : 'SIGINT');
    await closed;
  };
}

/**
 * This process cannot handle SIGKILL, but its pipes close when it dies. A small shell waits for that, and then
 * stops the server.
 */
function stopWithThisProcess(server: ChildProcess): void {
  if (process.platform === 'win32' || server.pid === undefined) return;
  const watchdog = spawn('/bin/sh', ['-c', 'read _; kill -INT "$0"', String(server.pid)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  server.once('exit', () => watchdog.kill());
}
