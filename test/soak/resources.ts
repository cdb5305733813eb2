import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { Tally } from '../services/proof/tally.ts';
import { processes } from '../support/processes.ts';

const TICKS_PER_SECOND = 100;
const PAGES_PER_MEGABYTE = 256;

/** The CPU seconds and resident megabytes of this process and all below it, by program. It needs Linux. */
export function resources() {
  const all = processes();
  const [seconds, megabytes] = [new Tally(), new Tally()];
  const visit = (pid: number, program: string) => {
    const fields = statOf(pid);
    // User and system time, and the same for the children that have ended.
    const ticks = fields.slice(11, 15).reduce((sum, value) => sum + value, 0);
    seconds.add(program, ticks / TICKS_PER_SECOND);
    megabytes.add(program, (fields.at(21) ?? 0) / PAGES_PER_MEGABYTE);
    for (const child of all.filter(({ parent }) => parent === pid))
      visit(child.pid, basename(child.command.split(' ')[0]).replace(':', ''));
  };
  visit(process.pid, 'the clients, and processes that have ended');
  return { seconds, megabytes };
}

function statOf(pid: number) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    return stat
      .slice(stat.lastIndexOf(')') + 2)
      .split(' ')
      .map(Number);
  } catch {
    // The process has just ended.
    return [];
  }
}
