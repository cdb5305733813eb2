// The README's app on Express and on Fastify, beside its peers, in alternating rounds. Needs wrk, curl and vips.
import { execFileSync } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { median, photo } from './fixtures.js';
import { photoWorkloads } from './photo-workloads.js';
import { withWorkspace } from './servers.js';
import { fileWorkloads } from './workloads.js';

const { values: options } = parseArgs({
  options: {
    rounds: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '3' },
    /** Names of workloads, with commas between them. */
    only: { type: 'string' },
    /** `activeStorage` can be added, if Rails is installed. */
    apps: { type: 'string', default: 'express,fastify' },
    /** Paths of real photos, in place of generated ones. */
    photo: { type: 'string' },
    heic: { type: 'string' },
  },
});
const apps = options.apps.split(',');

await withWorkspace(async ({ folder, start }) => {
  const jpeg = await (options.photo ? readFile(options.photo) : photo());
  const settings = { folder, seconds: options.seconds, jpeg, heicPath: options.heic };
  const workloads = { ...fileWorkloads(settings), ...photoWorkloads(settings) };
  const names = options.only?.split(',') ?? Object.keys(workloads);
  const unknown = names.find((name) => !(name in workloads));
  if (unknown)
    throw new Error(`No workload is named "${unknown}". Use ${Object.keys(workloads).join(', ')}.`);

  const servers = {};
  for (const name of ['nest', ...apps]) servers[name] = await start(name);

  const header = ['Per second', 'Beside', 'Its rate', ...apps.flatMap((app) => [`Rate of ${app}`, 'Ratio'])];
  printRow(header);
  printRow(header.map(() => '---'));
  for (const name of names) {
    const { title, peer, prepare } = workloads[name];
    const contenders = [await (peer.server ? prepare(servers[peer.server]) : peer.prepare())];
    for (const app of apps) contenders.push(await prepare(servers[app]));
    const [peerRates, ...appRates] = await alternate(contenders);
    printRow([
      title,
      peer.name,
      formatRate(peerRates),
      ...appRates.flatMap((own) => compare(own, peerRates)),
    ]);
  }
});

/** Returns the rates of each contender, one for each round. A server that cannot do the job has none. */
async function alternate(contenders) {
  const turns = contenders.map((measure) => ({ measure, rates: [] }));
  for (let round = 0; round < Number(options.rounds); round++) {
    for (const { measure, rates } of round % 2 ? turns.toReversed() : turns) {
      execFileSync('sync'); // so that no server pays for the writes of the one before
      if (measure) rates.push(await measure());
    }
  }
  return turns.map(({ rates }) => rates);
}

/** The median rate, and the median, lowest and highest of the rounds' ratios. */
function compare(rates, peerRates) {
  if (rates.length === 0) return ['', ''];
  const ratios = rates.map((rate, round) => rate / peerRates[round]);
  const [middle, low, high] = [median(ratios), Math.min(...ratios), Math.max(...ratios)];
  return [formatRate(rates), `${middle.toFixed(2)} (${low.toFixed(2)} to ${high.toFixed(2)})`];
}

function formatRate(rates) {
  const rate = median(rates);
  return rate < 100 ? rate.toPrecision(3) : Math.round(rate).toLocaleString('en');
}

function printRow(cells) {
  console.log(`| ${cells.join(' | ')} |`);
}
