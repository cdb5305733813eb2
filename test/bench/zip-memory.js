// The sample's memory while it sends ZIP archives of 256 MiB and 5 GiB. Linux only; needs curl.
import { writeFile } from 'node:fs/promises';
import { curl, largeFile } from './fixtures.js';
import { megabytes } from './process-memory.js';
import { withWorkspace } from './servers.js';

const FILE_MEBIBYTES = 256;
const MOST_MEGABYTES = 500;

const sendJson = async (method, url, body) =>
  JSON.parse(
    await curl('-X', method, '-H', 'Content-Type: application/json', '-d', JSON.stringify(body), url),
  );

await withWorkspace(async ({ folder, start }) => {
  const { url, pid } = await start('product');
  const path = await largeFile(folder, FILE_MEBIBYTES);
  const { signedId } = JSON.parse(await curl('-F', `file=@${path}`, `${url}/uploads`));
  const { id } = await sendJson('POST', `${url}/posts`, { title: 'Archive' });

  for (const count of [1, 20]) {
    // One blob under many names makes a large archive from little disk space.
    const files = Array.from({ length: count }, (_, at) => ({ signedId, filename: `${at}.bin` }));
    await sendJson('PATCH', `${url}/posts/${id}`, { files });

    await writeFile(`/proc/${pid}/clear_refs`, '5'); // resets the peak
    const before = await megabytes(pid, 'VmRSS');
    // curl fails if the body is shorter than its Content-Length.
    const outcome = await curl(
      '-o',
      '/dev/null',
      '-w',
      '%{size_download} bytes in %{time_total} s',
      `${url}/posts/${id}/archive`,
    );
    const peak = await megabytes(pid, 'VmHWM');
    console.log(
      `A ZIP of ${count * FILE_MEBIBYTES} MiB: peak ${peak.toFixed(0)} MB, ${Math.round(peak - before)} MB above ${before.toFixed(0)} MB; ${outcome}`,
    );
    if (peak > MOST_MEGABYTES) process.exitCode = 1;
  }
});
