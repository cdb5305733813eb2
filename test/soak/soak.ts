// Started by main.ts, which disconnects to ask for an early end.
import { join } from 'node:path';
import { setInterval } from 'node:timers/promises';
import { checkNothingIsLost } from '../services/proof/checks.ts';
import { Worker, type WorkerSettings } from '../services/proof/worker.ts';
import { buildRelease, RELEASE } from './release.ts';
import { Report } from './report.ts';
import { checkRound, GROUPS, POSTS, QUOTAS, runRound, type Soak } from './rounds.ts';
import { startServers } from './servers.ts';
import { SoakLedger } from './soak-ledger.ts';

const FAULT_RATE = 0.01;
const LONGEST_ROUND = 5000;
const STALL_MINUTES = 3;

const [, , count, seed, folder] = process.argv;
const operations = Number(count);

async function start(cleanUp: AsyncDisposableStack): Promise<Soak> {
  const release = buildRelease();
  const { postgres, databaseUrl, storages } = await startServers(folder, cleanUp);
  const startWorker = (name: string, settings: Partial<WorkerSettings>) => {
    const shared = { databaseUrl, storages, quotas: QUOTAS, tempDir: join(folder, 'spool') };
    const defaults = { defaultStorage: 'east', faultRate: FAULT_RATE, seed: `${seed} ${name}` };
    const worker = new Worker({ ...shared, ...defaults, ...settings });
    cleanUp.defer(() => worker.kill());
    return worker;
  };
  const inspector = startWorker('inspector', { faultRate: 0 });
  await inspector.get('createPosts', { count: POSTS });
  // The workers disagree on the default storage, as they do while a change of it is deployed.
  const workers = [
    startWorker('first', {}),
    startWorker('second', { defaultStorage: 'west' }),
    startWorker('old', { release }),
  ];
  await Promise.all(workers.map((worker) => worker.url()));
  return { ledger: new SoakLedger(workers), inspector, postgres, seed };
}

async function run(soak: Soak, report: Report) {
  const { ledger, inspector } = soak;
  // Even a short run has a round of each group.
  const length = Math.min(LONGEST_ROUND, Math.ceil(operations / GROUPS));
  for (let number = 0; ledger.acknowledged < operations && !ledger.stopped; number++) {
    await runRound(soak, number, Math.min(length, operations - ledger.acknowledged));
    await checkRound(soak, number);
    report.progress(operations);
  }
  // The last check has migrated and swept.
  await checkNothingIsLost(ledger, inspector);
}

async function failOnStall(ledger: SoakLedger) {
  let last = { acknowledged: 0, time: Date.now() };
  for await (const { acknowledged } of setInterval(1000, ledger)) {
    if (acknowledged > last.acknowledged) last = { acknowledged, time: Date.now() };
    if (Date.now() - last.time > STALL_MINUTES * 60_000)
      throw new Error(`No operation has finished for ${STALL_MINUTES} minutes.`);
  }
}

/** Returns the problems that it found. */
async function main() {
  console.log(`A soak of ${operations} operations, beside release ${RELEASE}. Its seed is ${seed}.`);
  await using cleanUp = new AsyncDisposableStack();
  const soak = await start(cleanUp);
  const { ledger, inspector } = soak;
  const stop = () => {
    console.log('Stopping, after a last check.');
    ledger.stopped = true;
  };
  if (process.connected) process.once('disconnect', stop);
  else stop();

  const report = new Report(ledger);
  const problems: unknown[] = [];
  await Promise.race([run(soak, report), failOnStall(ledger)]).catch((error: unknown) =>
    problems.push(error),
  );
  ledger.stopped = true;
  report.summary();
  for (const { crashes, settings } of [inspector, ...ledger.workers])
    for (const printed of crashes)
      problems.push(`A process of the ${settings.release ? 'old' : 'new'} release crashed:\n${printed}`);
  if (ledger.unexpectedErrors.size > 0)
    problems.push('Callers got errors that no fault explains. They are listed above.');
  return problems;
}

const problems = await main();
for (const problem of problems) console.error('\nFAILED:', problem);
if (problems.length === 0) console.log('\nPASSED: nothing was lost.');
process.exit(problems.length === 0 ? 0 : 1);
