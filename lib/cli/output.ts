import { inspect } from 'node:util';
import type { BlobStats, StorageStats, UpkeepProgress, UpkeepReport } from '../upkeep/index.js';

const PROGRESS_INTERVAL_MS = 2000;
const LISTED_SCOPES = 20;
const UNITS = ['KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** A report for people. The failures are not in it, since they were logged as they happened. */
export function formatReport(report: UpkeepReport | BlobStats): string {
  if ('storages' in report) {
    const { storages, scopes = {}, ...totals } = report;
    const each = Object.entries(storages).map(([name, stats]) => `Storage "${name}"\n${formatCounts(stats)}`);
    return [formatCounts(totals), ...(each.length > 1 ? each : []), ...formatScopes(scopes)].join('\n\n');
  }
  const { dryRun, failures, ...counts } = report;
  return (dryRun ? 'Dry run: nothing was changed.\n' : '') + formatCounts(counts);
}

/** Prints a line for each step, and then one every few seconds, which suits a log as well as a terminal. */
export function progressPrinter(): (progress: UpkeepProgress) => void {
  let last = { step: '', time: 0 };
  return ({ step, done }) => {
    if (step === last.step && (done === 0 || Date.now() - last.time < PROGRESS_INTERVAL_MS)) return;
    last = { step, time: Date.now() };
    console.error(done > 0 ? `${step}: ${done}` : step);
  };
}

/** A name is a user's text, so it is quoted, and cannot send control characters to the terminal. */
function formatScopes(scopes: Record<string, StorageStats>): string[] {
  const largestFirst = Object.entries(scopes).sort(([, a], [, b]) => b.bytes - a.bytes);
  if (largestFirst.length === 0) return [];
  const lines = largestFirst
    .slice(0, LISTED_SCOPES)
    .map(
      ([name, { blobs, bytes }]) =>
        `${inspect(name, { breakLength: Infinity })}: blobs ${blobs}, bytes ${formatValue('bytes', bytes)}`,
    );
  return [[`The largest of ${largestFirst.length} scopes (--json lists all)`, ...lines].join('\n')];
}

function formatCounts(counts: object): string {
  return (Object.entries(counts) as [string, number | string[]][])
    .map(([key, value]) => {
      const label = key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
      return label.padEnd(26) + formatValue(label, value);
    })
    .join('\n');
}

function formatValue(label: string, value: number | string[]): string {
  if (typeof value !== 'number') return value.join(', ') || 'none';
  const power = label.endsWith('bytes') ? Math.floor(Math.log2(value) / 10) : 0;
  const unit = UNITS[power - 1];
  return unit ? `${value} (${(value / 1024 ** power).toFixed(1)} ${unit})` : String(value);
}
