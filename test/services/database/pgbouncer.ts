import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmod, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from '../../../sample/src/postgres/ports.ts';

/** PgBouncer in transaction mode, on loopback, in front of one database. */
export async function startPgBouncer(databaseUrl: string, settings: Record<string, number> = {}) {
  const { hostname, port, username, password } = new URL(databaseUrl);
  const folder = await mkdtemp(join(tmpdir(), 'activeblob-pgbouncer-'));
  const ownPort = String(await freePort());
  const all = {
    listen_addr: '127.0.0.1',
    listen_port: ownPort,
    unix_socket_dir: '',
    auth_type: 'scram-sha-256',
    auth_file: join(folder, 'users'),
    pool_mode: 'transaction',
    // Hands each transaction to another server connection, so that nothing can rely on a session.
    server_round_robin: 1,
    ...settings,
  };
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}`);
  const config = join(folder, 'pgbouncer.ini');
  await writeFile(
    config,
    ['[databases]', `* = host=${hostname} port=${port}`, '[pgbouncer]', ...lines].join('\n'),
  );
  await writeFile(all.auth_file, `"${username}" "${password}"\n`);
  await chmod(folder, 0o755);

  // PgBouncer refuses to run as root. Debian installs it outside an ordinary user's path.
  const child = spawn('pgbouncer', [...(process.getuid?.() === 0 ? ['--user', 'nobody'] : []), config], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  await new Promise<void>((resolve, reject) => {
    let log = '';
    child.once('error', (cause) => reject(new Error('Install the apt package "pgbouncer".', { cause })));
    child.once('close', () => reject(new Error(`PgBouncer did not start:\n${log}`)));
    child.stderr.on('data', (chunk) => {
      log += chunk;
      if (log.includes('process up')) resolve();
    });
  });

  return {
    url: Object.assign(new URL(databaseUrl), { port: ownPort }).href,
    async stop() {
      child.kill('SIGKILL');
      await once(child, 'close');
      await rm(folder, { recursive: true, force: true });
    },
  };
}
