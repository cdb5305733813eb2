import { hash, randomInt } from 'node:crypto';
import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import {
  activeBlobScopeEntities,
  type Attachment,
  type BlobStorage,
  FilesystemStorage,
  MirrorStorage,
} from 'nestjs-activeblob';
import { type EmbeddedPostgres, startPostgres } from '../../../sample/src/postgres/index.ts';
import { createApp, type TestApp } from '../../support/app.js';
import { query } from '../../support/database.js';
import { Post } from '../../support/entities.js';
import { Client, isRefusal, Ledger, pick, quotasOf } from './client.js';
import { KILLED, Worker } from './worker.js';

const ROUNDS = 10;
const OPERATIONS_PER_ROUND = 1000;
const CLIENTS = 8;
const QUOTAS: Record<string, number> = Object.assign(
  {},
  ...Array.from({ length: ROUNDS }, (_, round) => quotasOf(round)),
);
/** What a caller may be told: the injected errors, a full quota, and an upload that the harsh sweep took before its attach. */
const EXPECTED_ERRORS = new RegExp(
  `${KILLED}|Injected|^database_unavailable|^blob_gone|^quota_exceeded|^57P0|^ECONN|^EPIPE|Connection terminated|not queryable`,
);

let directory: string;
let postgres: EmbeddedPostgres;
let ledger: Ledger;
let folders: string[];
let app: TestApp | undefined;

const startApp = (storage?: BlobStorage) =>
  createApp({
    databaseUrl: postgres.url,
    entities: activeBlobScopeEntities,
    options: storage && { storage },
  });

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  // Its own server, since it is restarted. Only processes die here, so the kernel's cache survives without fsync.
  postgres = await startPostgres(directory, { fsync: 'off' });
  folders = ['primary', 'mirror'].map((name) => join(directory, name));
  const setUp = await startApp();
  await setUp.orm.schema.create().finally(setUp.close);
  await query(postgres.url, `insert into posts select n, '' from generate_series(0, ${ROUNDS * CLIENTS}) n`);
  ledger = new Ledger(
    [1, 2].map(() => new Worker({ databaseUrl: postgres.url, folders, faultRate: 0.02, quotas: QUOTAS })),
  );
});

afterAll(async () => {
  ledger.stopped = true;
  await Promise.allSettled([app?.close(), ...ledger.workers.map((worker) => worker.kill())]);
  await postgres.stop();
  await rm(directory, { recursive: true, force: true });
});

/** Each round kills a worker in mid-work. Every third also restarts PostgreSQL, cleanly or by a crash. */
async function runRound(round: number) {
  const start = round * OPERATIONS_PER_ROUND;
  const isBefore = (operations: number) => !ledger.stopped && ledger.acknowledged < start + operations;
  const disturb = async () => {
    const moment = randomInt(50, 300);
    while (isBefore(moment)) await setTimeout(5);
    if (ledger.stopped) return;
    await pick(ledger.workers).killAndRestart();
    while (isBefore(moment + 300)) await setTimeout(5);
    if (round % 3 === 0) await postgres.restart(round % 2 === 0 ? 'crash' : 'clean');
  };
  const work = async (_: unknown, at: number) => {
    const client = new Client(ledger, round * CLIENTS + at, round);
    while (isBefore(OPERATIONS_PER_ROUND)) await client.act();
  };
  await Promise.all([disturb(), ...Array.from({ length: CLIENTS }, work)]);
}

test('10,000 operations in two processes lose nothing to SIGKILL, database restarts and storage faults', async () => {
  for (let round = 0; round < ROUNDS; round++) await runRound(round);
  await Promise.all(ledger.workers.map((worker) => worker.kill()));

  expect(ledger.acknowledged).toBeGreaterThanOrEqual(10_000);
  expect(ledger.workers.flatMap(({ crashes }) => crashes)).toEqual([]);
  expect([...ledger.errors.keys()].filter((error) => !EXPECTED_ERRORS.test(error))).toEqual([]);
  expect(ledger.errors.get(KILLED)).toBeGreaterThan(0);
  expect([...ledger.errors.keys()].filter(isRefusal)).not.toEqual([]);
  expect(new Set(ledger.workers.flatMap(({ faults }) => [...faults.keys()])).size).toBe(5);

  // From the primary alone, and before any repair, so that the mirror hides no loss.
  const [primary, mirror] = folders.map((path) => new FilesystemStorage({ path }));
  app = await startApp(primary);
  const { blobs, attachments, em } = app;
  const describe = async (file: Attachment) =>
    `${file.filename} ${hash('sha256', await blobs.download(file))}`;
  const scopeOfBlob = new Map<string, string | undefined>();
  for (const [id, acknowledged] of ledger.posts) {
    const { cover, files } = await attachments.load(await em().findOneOrFail(Post, id));
    expect(await Promise.all((cover ? [cover] : []).map(describe))).toEqual(acknowledged.cover);
    expect(await Promise.all(files!.map(describe))).toEqual(acknowledged.files);
    for (const { blob } of [cover ?? [], files!].flat()) {
      if (!scopeOfBlob.has(blob.id)) scopeOfBlob.set(blob.id, ledger.scopes.get(id));
      expect(scopeOfBlob.get(blob.id)).toBe(ledger.scopes.get(id));
    }
  }
  // The stats are counted from the blobs, and the usage is the running total.
  const { scopes } = await blobs.stats();
  for (const [scope, quota] of Object.entries(QUOTAS)) {
    const usage = await blobs.usage(scope);
    expect(scopes![scope] ?? { bytes: 0, blobs: 0 }).toMatchObject({ ...usage });
    expect(usage.bytes).toBeLessThanOrEqual(quota);
  }
  expect(await blobs.verify()).toMatchObject({ damagedBlobs: 0, failures: [] });
  await app.close();

  const storage = new MirrorStorage({ primary, mirrors: [mirror] });
  app = await startApp(storage);
  expect(await app.blobs.sweep({ olderThan: 0, strayOlderThan: 0, force: true })).toMatchObject({
    recountedScopes: 0,
    failures: [],
  });
  expect(await app.blobs.verify()).toMatchObject({ repairedBlobs: 0, damagedBlobs: 0, failures: [] });

  const ids = async (select: string) => (await query(postgres.url, select)).map(({ id }) => id).sort();
  const blobIds = await ids('select id from active_blob_blobs');
  expect(blobIds.length).toBeGreaterThan(ROUNDS);
  expect(await ids('select distinct blob_id as id from active_blob_attachments')).toEqual(blobIds);
  expect(await app.count('uploads')).toBe(0);
  for (const folder of folders) {
    const entries = await readdir(folder, { recursive: true, withFileTypes: true });
    expect(entries.flatMap((entry) => (entry.isFile() ? entry.name : [])).sort()).toEqual(blobIds);
  }
}, 1_200_000);
