import { execFileSync, spawnSync } from 'node:child_process';
import { lchown, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

/** The spawn options that choose the server's user. They are empty if the server runs as the current user. */
export interface Account {
  uid?: number;
  gid?: number;
}

/** PostgreSQL refuses to run as root. In that case it runs as the user `postgres`, or else as `nobody`. */
export function serverAccount(): Account {
  if (process.getuid?.() !== 0) return {};
  const name = ['postgres', 'nobody'].find((user) => spawnSync('id', [user]).status === 0);
  if (!name) throw new Error('PostgreSQL cannot run as root. Add a "postgres" user, or set DATABASE_URL.');
  const id = (flag: string): number => Number(execFileSync('id', [flag, name], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

export function canEnter(account: Account, directory: string): boolean {
  if (account.uid === undefined) return true;
  return spawnSync('/bin/sh', ['-c', 'cd "$0"', directory], account).status === 0;
}

/** Makes the account the owner of a directory and all that is in it. */
export async function handOver({ uid, gid }: Account, directory: string): Promise<void> {
  if (uid === undefined || gid === undefined || (await stat(directory)).uid === uid) return;
  for (const entry of await readdir(directory, { recursive: true })) {
    await lchown(join(directory, entry), uid, gid);
  }
  await lchown(directory, uid, gid);
}
