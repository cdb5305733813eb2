import { randomBytes } from 'node:crypto';
import { chmod } from 'node:fs/promises';
import { join } from 'node:path';
import { startPostgres } from '../../sample/src/postgres/index.ts';
import { startPgBouncer } from '../services/database/pgbouncer.ts';
import { freePorts, launch, tool, untilListening } from '../services/support/servers.js';
import { s3Access } from '../support/s3-server.ts';

/** Ceph's logs would grow with the run, and they cost as much CPU as its work. */
const QUIET_CEPH = [
  ...['rgw', 'osd', 'ms', 'objclass', 'objecter'].map((part) => `--debug_${part}=0/0`),
  '--osd_enable_op_tracker=false',
  '--rgw_override_bucket_index_max_shards=1',
];

/** Starts PostgreSQL behind PgBouncer, and Ceph with two buckets. `cleanUp` stops them. */
export async function startServers(folder: string, cleanUp: AsyncDisposableStack) {
  const [port, monitorPort] = await freePorts(2);
  const keys = { accessKeyId: 'TESTACCESSKEY', secretAccessKey: randomBytes(20).toString('hex') };
  const command = ['bash', tool('ceph-gateway.sh'), folder, port, monitorPort, ...Object.values(keys)];
  const ceph = launch(port, command as [string, ...string[]], folder, {
    ...process.env,
    CEPH_ARGS: QUIET_CEPH.join(' '),
  });
  cleanUp.defer(async () => {
    ceph.child.kill();
    await ceph.exited;
  });

  // As root, PostgreSQL runs as another user.
  await chmod(folder, 0o755);
  // Only processes die here, so the kernel's cache survives without fsync.
  const postgres = await startPostgres(join(folder, 'postgres'), { fsync: 'off', max_wal_size: '128MB' });
  cleanUp.defer(() => postgres.stop());
  const bouncer = await startPgBouncer(postgres.url, {
    server_login_retry: 1,
    log_connections: 0,
    log_disconnections: 0,
    log_pooler_errors: 0,
    log_stats: 0,
  });
  cleanUp.defer(() => bouncer.stop());

  await untilListening(ceph);
  const s3 = s3Access(`http://127.0.0.1:${port}`, keys);
  const storages = { east: [await s3.newBucket()], west: [await s3.newBucket()] };
  s3.client.destroy();
  return { postgres, databaseUrl: bouncer.url, storages };
}
