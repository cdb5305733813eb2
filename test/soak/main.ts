// The fault proof at any length: npm run soak -- [operations] [seed]
// Ctrl-C goes to a whole process group. The soak gets a group of its own, so that its servers are still there for the
// last checks.
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const [operations = '10000', seed = randomBytes(4).toString('hex'), ...rest] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(operations) || rest.length > 0) {
  console.error('Usage: npm run soak -- [number of operations] [seed]');
  process.exit(2);
}

const folder = await mkdtemp(join(tmpdir(), 'activeblob-soak-'));
const soak = fork(new URL('soak.ts', import.meta.url), [operations, seed, folder], {
  detached: true,
  env: {
    ...process.env,
    AWS_EC2_METADATA_DISABLED: 'true',
    // A killed worker starts again sooner.
    NODE_COMPILE_CACHE: join(folder, 'compiled'),
  },
});
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
  process.on(signal, () => soak.connected && soak.disconnect());

const [code] = await once(soak, 'exit');
try {
  process.kill(-soak.pid!, 'SIGKILL');
} catch {
  // The group is empty, unless the soak has crashed.
}
await rm(folder, { recursive: true, force: true, maxRetries: 3 });
process.exitCode = code ?? 1;
