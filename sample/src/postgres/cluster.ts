import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { handOver } from './account.ts';
import type { Installation } from './installation.ts';
import { isListening } from './ports.ts';

const SHUTDOWN_WAIT_MS = 10_000;

/** Creates the data directory, or makes an existing one ready for a new server. */
export async function prepareCluster(tools: Installation, dataDir: string, password: string): Promise<void> {
  if (!existsSync(dataDir)) await createCluster(tools, dataDir, password);
  await removeStaleLock(dataDir);
  await handOver(tools.account, dataDir);
}

async function createCluster(tools: Installation, dataDir: string, password: string): Promise<void> {
  // An interrupted first start must not leave an incomplete database, so it is built in another directory.
  const draft = `${dataDir}.new`;
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft, { mode: 0o700 });
  await handOver(tools.account, draft);
  const secrets = join(tools.scratch, 'secrets');
  await mkdir(secrets, { mode: 0o700 });
  await writeFile(join(secrets, 'password'), password);
  await handOver(tools.account, secrets);

  const initdb = tools.run('initdb', draft, [
    '--username=postgres',
    `--pwfile=${join(secrets, 'password')}`,
    '--auth=scram-sha-256',
    '--encoding=UTF8',
    '--locale=C',
    '--locale-provider=builtin',
    '--builtin-locale=C.UTF-8',
  ]);
  initdb.stdout.resume();
  const [errors] = await Promise.all([text(initdb.stderr), once(initdb, 'close')]);
  if (initdb.exitCode !== 0) throw new Error(`PostgreSQL could not create ${dataDir}:\n${errors}`);
  await rename(draft, dataDir);
}

/**
 * PostgreSQL trusts the process id in its lock file, but that id may belong to a zombie or to another program
 * by now. This function checks whether the port is in use instead.
 */
async function removeStaleLock(dataDir: string): Promise<void> {
  const lock = join(dataDir, 'postmaster.pid');
  const deadline = Date.now() + SHUTDOWN_WAIT_MS;
  for (;;) {
    const [pid, , , port] = (await readFile(lock, 'utf8').catch(() => '')).split('\n');
    if (!port || !(await isListening(Number(port)))) break;
    if (Date.now() > deadline) throw new Error(`${dataDir} is in use by PostgreSQL process ${String(pid)}.`);
    await setTimeout(100);
  }
  await rm(lock, { force: true });
}
