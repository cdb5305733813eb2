import assert from 'node:assert';
import type { EmbeddedPostgres } from '../../sample/src/postgres/index.ts';
import { checkNothingIsLeft, checkNothingIsLost } from '../services/proof/checks.ts';
import { quotasOf } from '../services/proof/client.ts';
import { Random } from '../services/proof/random.ts';
import { Round } from '../services/proof/round.ts';
import type { Worker } from '../services/proof/worker.ts';
import { picturesOf } from './pictures.ts';
import { SoakClient } from './soak-client.ts';
import type { SoakLedger } from './soak-ledger.ts';

/** The groups of posts take turns. Meanwhile, the other groups' files must survive sweeps and migrations. */
export const GROUPS = 4;
const CLIENTS = 8;
export const POSTS = GROUPS * CLIENTS;

/** The old release would not update the usage of scopes. It does the upkeep in the rounds of this group, which has none. */
const GROUP_WITHOUT_SCOPES = 1;

export const QUOTAS: Record<string, number> = Object.assign(
  {},
  ...Array.from({ length: GROUPS }, (_, group) => (group === GROUP_WITHOUT_SCOPES ? {} : quotasOf(group))),
);

export interface Soak {
  ledger: SoakLedger;
  inspector: Worker;
  postgres: EmbeddedPostgres;
  seed: string;
}

const directionOf = (number: number) =>
  number % 2 === 0 ? { from: 'east', to: 'west' } : { from: 'west', to: 'east' };

/** Each round migrates all files, and kills a worker. Every third also restarts PostgreSQL, cleanly or by a crash. */
export async function runRound({ ledger, postgres, seed }: Soak, number: number, length: number) {
  const random = new Random(seed, number);
  const round = new Round(ledger, length, random);
  const group = number % GROUPS;
  const scopes = group === GROUP_WITHOUT_SCOPES ? [] : Object.keys(quotasOf(group));
  const upkeepWorkers = ledger.workers.filter(({ settings }) => scopes.length === 0 || !settings.release);
  const plan = { pictures: await picturesOf(number), upkeepWorkers };
  ledger.firstUsers.clear();
  const clients = Array.from({ length: CLIENTS }, (_, at) => {
    // Half of the clients have no scope.
    const settings = { id: group * CLIENTS + at, round: number, seed, scope: scopes.at(at % 4) };
    return new SoakClient(ledger, settings, plan);
  });

  const victim = random.pick(ledger.workers);
  const migrators = upkeepWorkers.filter(({ settings }) => scopes.length > 0 || settings.release);
  const migrations = async () => {
    // The first starts just before the kill, and the second before the restart of PostgreSQL.
    const lead = 40 / length;
    for (const part of [round.killAt - lead, round.killAt + 0.3 - lead, round.killAt + 0.55])
      if (await round.reach(part)) await migrate(ledger, random.pick(migrators), number);
  };
  const restart = async () => {
    const mode = number % 2 === 0 ? 'crash' : 'clean';
    await postgres.restart(mode);
    ledger.events.add(`restarts of PostgreSQL, ${mode}`);
  };
  const disturbance = round.disturb(victim, number % 3 === 2 ? restart : undefined);
  await round.run(clients, disturbance, migrations());
}

async function migrate(ledger: SoakLedger, worker: Worker, number: number) {
  const before = ledger.acknowledged;
  const parameters = { ...directionOf(number), wait: 1 };
  const { result } = await ledger.attempt('migrate', () => worker.call('migrate', parameters));
  ledger.events.add('operations during a migration', ledger.acknowledged - before);
  if (!result) return;
  const release = worker.settings.release ? 'old' : 'new';
  ledger.events.add(`blobs migrated under load by the ${release} release`, result.movedBlobs);
  ledger.events.add(`variants migrated under load by the ${release} release`, result.movedVariants);
}

/** Checks all files while the clients pause. It also finishes the round's migration, without faults. */
export async function checkRound({ ledger, inspector }: Soak, number: number) {
  await checkNothingIsLost(ledger, inspector);
  const report = await inspector.get('migrate', { ...directionOf(number), wait: 0 });
  assert.deepEqual(report.failures, [], 'A migration without faults has failed.');
  ledger.events.add('objects migrated between rounds', report.movedBlobs + report.movedVariants);
  await checkNothingIsLeft(ledger, inspector);
  ledger.checks.add('full checks');
}
