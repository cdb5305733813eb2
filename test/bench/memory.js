// How far the sample's memory rises above its idle size. Linux only; needs curl. It takes the sample's S3_* settings.
import { execFile } from 'node:child_process';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { largeFile, unknownBytes, upload } from './fixtures.js';
import { withWorkspace } from './servers.js';

const curl = async (...parameters) => (await promisify(execFile)('curl', ['-sSfL', ...parameters])).stdout;

async function megabytes({ pid }, field) {
  const status = await readFile(`/proc/${pid}/status`, 'utf8');
  return (Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)[1]) * 1024) / 1e6;
}

await withWorkspace(async ({ folder, start }) => {
  async function measure(label, work) {
    const server = await start('product');
    await curl('-o', '/dev/null', server.url + (await upload(server, unknownBytes(1000), 'warm.bin')).url);
    await writeFile(`/proc/${server.pid}/clear_refs`, '5'); // resets the peak
    const idle = await megabytes(server, 'VmRSS');
    await work(server);
    console.log(
      `${label}: ${((await megabytes(server, 'VmHWM')) - idle).toFixed(0)} MB above ${idle.toFixed(0)} MB`,
    );
    await server.stop();
  }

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
  await measure('200 uploads of 5 MiB at once', (server) => {
    const requests = paths.flatMap((path) => [
      '--next',
      '-sSf',
      '-F',
      `file=@${path}`,
      `${server.url}/uploads`,
    ]);
    return curl(
      '--parallel',
      '--parallel-immediate',
      '--parallel-max',
      '200',
      '--fail-early',
      ...requests.slice(1),
    );
  });
});
