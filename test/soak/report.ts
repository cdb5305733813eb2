import { Tally } from '../services/proof/tally.ts';
import { resources } from './resources.ts';
import type { SoakLedger } from './soak-ledger.ts';

const sum = (tally: Tally) => [...tally.values()].reduce((total, count) => total + count, 0);

/** Prints the progress and the summary of a run. It measures time and CPU from its own creation. */
export class Report {
  private readonly ledger: SoakLedger;
  private readonly startedAt = performance.now();
  private readonly secondsBefore = resources().seconds;

  constructor(ledger: SoakLedger) {
    this.ledger = ledger;
  }

  progress(operations: number) {
    const { acknowledged, unexpectedErrors } = this.ledger;
    const { seconds, megabytes } = this.used();
    console.log(
      `${acknowledged} of ${operations} operations, all files checked: ${this.elapsed()} s, ` +
        `${sum(seconds).toFixed(0)} s of CPU, ${sum(megabytes).toFixed(0)} MB, ${sum(unexpectedErrors)} unexpected errors`,
    );
  }

  summary() {
    const { workers, outcomes, acknowledged, ...ledger } = this.ledger;
    const kinds = [...new Set(Object.values(outcomes).flatMap((tally) => [...tally.keys()]))].sort();
    const row = (kind: string) =>
      Object.entries(outcomes).map(([outcome, tally]) => [outcome, tally.of(kind)]);
    console.log(`\n${acknowledged} operations were acknowledged in ${this.elapsed()} s.`);
    console.log('That number leaves out the rows migrate, read and usage.');
    console.table(Object.fromEntries(kinds.map((kind) => [kind, Object.fromEntries(row(kind))])));

    const [faults, kills] = [new Tally(), new Tally()];
    for (const worker of workers) {
      for (const [fault, count] of worker.faults) faults.add(fault, count);
      kills.add(worker.settings.release ? 'old release' : 'new release', worker.kills);
    }
    print('Storage faults', faults);
    print('Killed processes', kills);
    print('Migrations and restarts (an interrupted migration reports no moves)', ledger.events);
    print('Shared between the releases', ledger.shared);
    print('Checks', ledger.checks);
    print('Errors that the faults and sweeps explain', ledger.errors);
    print('Unexpected errors', ledger.unexpectedErrors);

    const { seconds } = this.used();
    const perThousand = (total: number) => Number(((total * 1000) / acknowledged).toFixed(1));
    const programs = [...seconds].map(([name, total]): [string, number] => [name, perThousand(total)]);
    print(
      `CPU seconds for 1,000 operations: ${perThousand(sum(seconds))}`,
      new Map(programs.filter(([, share]) => share > 0)),
    );
  }

  private elapsed() {
    return ((performance.now() - this.startedAt) / 1000).toFixed(0);
  }

  private used() {
    const { seconds, megabytes } = resources();
    for (const [program, before] of this.secondsBefore) seconds.add(program, -before);
    return { seconds, megabytes };
  }
}

function print(title: string, counts: Map<string, number>) {
  console.log(`\n${title}${counts.size === 0 ? ': none' : ''}`);
  for (const name of [...counts.keys()].sort())
    console.log(`${String(counts.get(name)).padStart(9)}  ${name}`);
}
