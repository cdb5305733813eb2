import { execFileSync } from 'node:child_process';
import { chmod, chown, mkdtemp, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MikroORM } from '@mikro-orm/postgresql';
import pg from 'pg';
import { type EmbeddedPostgres, startPostgres } from '../../../sample/src/postgres/index.ts';
import { withPgOptions } from '../../database/orm-options.js';
import { createApp } from '../../support/app.js';
import { query } from '../../support/database.js';
import { text } from '../../support/files.js';
import { eventually } from '../../support/http.js';

let folder: string;
let postgres: EmbeddedPostgres;
let ssl: { ca: string; cert: string; key: string };

/** The user `app` needs TLS, a client certificate and a password. One self-signed certificate serves both sides. */
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  postgres = await startPostgres(folder, { fsync: 'off' });
  const data = join(folder, 'data');
  const [cert, key] = [join(data, 'server.crt'), join(data, 'server.key')];
  const request =
    'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'pipe' });
  const { uid, gid } = await stat(data);
  for (const file of [cert, key]) await chown(file, uid, gid);
  await chmod(key, 0o600);
  await writeFile(
    join(data, 'pg_hba.conf'),
    'host all postgres 127.0.0.1/32 scram-sha-256\nhostssl all app 127.0.0.1/32 scram-sha-256 clientcert=verify-ca\n',
  );
  await query(postgres.url, `alter system set ssl = on`);
  await query(postgres.url, `alter system set ssl_ca_file = 'server.crt'`);
  await query(postgres.url, `create role app login superuser password 'first'`);
  await postgres.restart();
  const pem = await readFile(cert, 'utf8');
  ssl = { ca: pem, cert: pem, key: await readFile(key, 'utf8') };
}, 120_000);

afterAll(async () => {
  await postgres.stop();
  await rm(folder, { recursive: true, force: true });
});

test("the pool and upkeep's lock connect with the app's certificates and its current password", async () => {
  let password = 'first';
  const databaseUrl = Object.assign(new URL(postgres.url), { username: 'app', password: '' }).href;
  await expect(new pg.Client(databaseUrl).connect()).rejects.toThrow('no encryption');
  const app = await createApp({
    databaseUrl,
    orm: { ...withPgOptions({ ssl }), password: async () => password },
    configure: async (nest) => {
      const { schema } = nest.get(MikroORM);
      await schema.execute(await schema.getCreateSchemaSQL());
    },
  });
  try {
    const upload = await app.blobs.upload(text('a.txt', 'over TLS'));

    password = 'second';
    await query(postgres.url, `alter role app password 'second'`);
    await query(
      postgres.url,
      `select pg_terminate_backend(pid, 5000) from pg_stat_activity where usename = 'app'`,
    );

    await eventually(async () => expect(await (await app.fetch(upload.url())).text()).toBe('over TLS'));
    expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({ purgedBlobs: 1, failed: 0 });
  } finally {
    await app.close();
  }
});
