// The sample beside its peers, in alternating rounds. Needs wrk and curl.
import { execFileSync } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { parseArgs } from 'node:util';
import { median, photo } from './fixtures.js';
import { hasActiveStorage, withWorkspace } from './servers.js';
import { createWorkloads } from './workloads.js';

const { values: options } = parseArgs({
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '4' },
    only: { type: 'string' },
    peers: { type: 'string' },
    photo: { type: 'string' },
  },
});
const peers = options.peers?.split(',') ?? ['nest', ...(hasActiveStorage() ? ['activeStorage'] : [])];
if (!peers.includes('activeStorage'))
  console.log('Active Storage is left out; docs/performance.md says how to install it.');

const spread = (values, digits) =>
  `${median(values).toFixed(digits)} (${Math.min(...values).toFixed(digits)} to ${Math.max(...values).toFixed(digits)})`;

await withWorkspace(async ({ folder, start }) => {
  const servers = [];
  for (const name of ['product', ...peers]) servers.push(await start(name));
  const workloads = createWorkloads({
    folder,
    seconds: options.seconds,
    photo: await (options.photo ? readFile(options.photo) : photo()),
  });

  for (const name of options.only?.split(',') ?? Object.keys(workloads)) {
    const rates = Object.fromEntries(servers.map((server) => [server.name, []]));
    for (let round = 0; round < Number(options.rounds); round++) {
      for (const server of round % 2 ? servers.toReversed() : servers) {
        execFileSync('sync'); // so that no server pays for the writes of the one before
        const rate = await workloads[name](server);
        if (rate !== undefined) rates[server.name].push(rate);
      }
    }
    const digits = median(rates.product) < 100 ? 1 : 0;
    console.log(`${name} per second: ${spread(rates.product, digits)}`);
    for (const peer of peers.filter((other) => rates[other].length > 0)) {
      const ratios = rates.product.map((rate, round) => rate / rates[peer][round]);
      console.log(`  ${peer}: ${spread(rates[peer], digits)}, ratio ${spread(ratios, 2)}`);
    }
  }
});
