// The sample's memory under large requests. Linux only; needs curl. It takes the sample's S3_* settings.
// `--only` takes some of: transfers, forms, pictures, flood.
import { execFile } from 'node:child_process';
import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { curl, largeFile, unknownBytes, upload } from './fixtures.js';
import { HEAVY_PICTURES, thumbnailOf } from './heavy-pictures.js';
import { flood } from './memory-flood.js';
import { megabytes } from './process-memory.js';
import { withWorkspace } from './servers.js';

const { only } = parseArgs({
  options: { only: { type: 'string', default: 'transfers,forms,pictures,flood' } },
}).values;
const MOST_MEGABYTES = 500;

/** Prints the peak of the app's own process during `work`, which may return its outcome. */
async function report(label, server, work) {
  await writeFile(`/proc/${server.pid}/clear_refs`, '5'); // resets the peak
  const before = await megabytes(server.pid, 'VmRSS');
  const outcome = await work(server);
  const peak = await megabytes(server.pid, 'VmHWM');
  console.log(
    `${label}: peak ${peak.toFixed(0)} MB, ${Math.round(peak - before)} MB above ${before.toFixed(0)} MB${outcome ? `; ${outcome}` : ''}`,
  );
  if (peak > MOST_MEGABYTES) process.exitCode = 1;
}

await withWorkspace(async ({ folder, start }) => {
  async function measure(label, work) {
    const server = await start('product');
    await curl('-o', '/dev/null', server.url + (await upload(server, unknownBytes(1000), 'warm.bin')).url);
    await report(label, server, work);
    await server.stop();
  }

  if (only.includes('transfers')) await transfers(folder, measure);
  if (only.includes('forms')) await form(folder, measure);
  if (!/pictures|flood/.test(only)) return;

  const pictures = [];
  // One process takes them all, so that memory which it keeps from earlier pictures counts too.
  const server = only.includes('pictures') && (await start('product'));
  for (const [label, make] of Object.entries(HEAVY_PICTURES)) {
    const bytes = await make();
    pictures.push(bytes);
    if (server) await report(label, server, async () => `thumbnail ${await thumbnailOf(server, bytes)}`);
  }
  if (server) await server.stop();
  if (only.includes('flood')) await flood(start, pictures);
});

async function form(folder, measure) {
  const path = join(folder, 'field.txt');
  await writeFile(path, 'x'.repeat(1e6));
  const fields = Array.from({ length: 900 }, (_, at) => ['-F', `field${at}=<${path}`]).flat();
  await measure('A form of 900 text fields of 1 MB', async ({ url }) => {
    const request = ['-s', '-o', '/dev/null', '-w', '%{http_code}', ...fields, `${url}/uploads`];
    // curl fails if the server closes the connection before it has sent everything.
    const { stdout } = await promisify(execFile)('curl', request).catch((error) => error);
    return `HTTP ${stdout}`;
  });
}

async function transfers(folder, measure) {
  for (const mebibytes of [100, 1024]) {
    const path = await largeFile(folder, mebibytes);
    await measure(`Upload and download of ${mebibytes} MiB`, async (server) => {
      const { url } = JSON.parse(await curl('-F', `file=@${path}`, `${server.url}/uploads`));
      await curl('-o', '/dev/null', server.url + url);
    });
    await rm(path);
  }
  const paths = Array.from({ length: 200 }, (_, at) => join(folder, `${at}.part`));
  for (const path of paths) await writeFile(path, unknownBytes(5 * 2 ** 20));
  await measure('200 uploads of 5 MiB at once', async (server) => {
    const requests = paths.flatMap((path) => [
      '--next',
      '-sSf',
      '-F',
      `file=@${path}`,
      `${server.url}/uploads`,
    ]);
    await curl(
      '--parallel',
      '--parallel-immediate',
      '--parallel-max',
      '200',
      '--fail-early',
      ...requests.slice(1),
    );
  });
}
