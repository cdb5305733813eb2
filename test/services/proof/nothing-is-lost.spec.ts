import { mkdtemp, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { type EmbeddedPostgres, startPostgres } from '../../../sample/src/postgres/index.ts';
import { query } from '../../support/database.js';
import { checkNothingIsLeft, checkNothingIsLost } from './checks.ts';
import { Client, quotasOf } from './client.ts';
import { Ledger } from './ledger.ts';
import { Random } from './random.ts';
import { Round } from './round.ts';
import { Worker } from './worker.ts';

const ROUNDS = 10;
const OPERATIONS_PER_ROUND = 1000;
const CLIENTS = 8;
const QUOTAS: Record<string, number> = Object.assign(
  {},
  ...Array.from({ length: ROUNDS }, (_, round) => quotasOf(round)),
);
const seed = 'proof';

let directory: string;
let postgres: EmbeddedPostgres;
let ledger: Ledger;
let folders: string[];
let primaryInspector: Worker;
const started: Worker[] = [];

function startWorker(places: string[], faultRate = 0) {
  const settings = { databaseUrl: postgres.url, storages: { default: places }, faultRate, quotas: QUOTAS };
  started.push(new Worker({ ...settings, seed: `${seed} ${started.length}` }));
  return started.at(-1)!;
}

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  // Its own server, since it is restarted. Only processes die here, so the kernel's cache survives without fsync.
  postgres = await startPostgres(directory, { fsync: 'off' });
  folders = ['primary', 'mirror'].map((name) => join(directory, name));
  primaryInspector = startWorker(folders.slice(0, 1));
  await primaryInspector.get('createPosts', { count: ROUNDS * CLIENTS });
  ledger = new Ledger([1, 2].map(() => startWorker(folders, 0.02)));
});

afterAll(async () => {
  ledger.stopped = true;
  await Promise.allSettled(started.map((worker) => worker.kill()));
  await postgres.stop();
  await rm(directory, { recursive: true, force: true });
});

/** Each round kills a worker. Every third also restarts PostgreSQL, cleanly or by a crash. */
async function runRound(number: number) {
  const random = new Random(seed, number);
  const round = new Round(ledger, OPERATIONS_PER_ROUND, random);
  const clients = Array.from({ length: CLIENTS }, (_, at) => {
    const id = number * CLIENTS + at;
    // A third of the clients have no scope.
    return new Client(ledger, { id, round: number, seed, scope: Object.keys(quotasOf(number)).at(id % 3) });
  });
  const restart = () => postgres.restart(number % 2 === 0 ? 'crash' : 'clean');
  await round.run(
    clients,
    round.disturb(random.pick(ledger.workers), number % 3 === 0 ? restart : undefined),
  );
}

test('10,000 operations in two processes lose nothing to SIGKILL, database restarts and storage faults', async () => {
  for (let round = 0; round < ROUNDS; round++) await runRound(round);
  await Promise.all(ledger.workers.map((worker) => worker.kill()));

  expect(ledger.acknowledged).toBeGreaterThanOrEqual(10_000);
  expect(started.flatMap(({ crashes }) => crashes)).toEqual([]);
  expect([...ledger.unexpectedErrors.keys()]).toEqual([]);
  expect(ledger.outcomes.killed.size).toBeGreaterThan(0);
  expect(ledger.outcomes.refused.size).toBeGreaterThan(0);
  expect(new Set(ledger.workers.flatMap(({ faults }) => [...faults.keys()])).size).toBe(5);

  // From the primary alone, so that the mirror hides no loss.
  await checkNothingIsLost(ledger, primaryInspector);
  const inspector = startWorker(folders);
  await checkNothingIsLeft(ledger, inspector);
  expect(await inspector.get('verify')).toMatchObject({ repairedBlobs: 0, damagedBlobs: 0, failures: [] });

  // A storage does not list its spool files and unfinished writes.
  const blobIds = (await query(postgres.url, 'select id from active_blob_blobs')).map(({ id }) => id).sort();
  expect(blobIds.length).toBeGreaterThan(ROUNDS);
  for (const folder of folders) {
    const entries = await readdir(folder, { recursive: true, withFileTypes: true });
    expect(entries.flatMap((entry) => (entry.isFile() ? entry.name : [])).sort()).toEqual(blobIds);
  }
}, 1_200_000);
