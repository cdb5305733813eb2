// The memory of the sample and its ffmpeg while they convert videos of one and ten minutes. Linux only; needs curl and ffmpeg.
import { execFile } from 'node:child_process';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { curl } from './fixtures.js';
import { megabytes, treeMegabytes } from './process-memory.js';
import { withWorkspace } from './servers.js';

const CLIP_SECONDS = 10;
const MOST_GROWTH = 1.25;

await withWorkspace(async ({ folder, start }) => {
  const ffmpeg = (command) => promisify(execFile)('ffmpeg', command.split(' '), { cwd: folder });
  // Browsers play neither codec, so both must be encoded again.
  const inputs = '-f lavfi -i testsrc2=size=1280x720:rate=30 -f lavfi -i sine';
  await ffmpeg(`${inputs} -t ${CLIP_SECONDS} -c:v mpeg4 -q:v 5 -c:a pcm_s16le clip.mov`);

  const peaks = [];
  for (const minutes of [1, 10]) {
    await ffmpeg(`-stream_loop ${(minutes * 60) / CLIP_SECONDS - 1} -i clip.mov -c copy ${minutes}.mov`);
    const path = join(folder, `${minutes}.mov`);
    const server = await start('product');

    let peak = 0;
    const converting = convert(server.url, path).then(() => true);
    while (!(await Promise.race([converting, setTimeout(100)])))
      peak = Math.max(peak, await treeMegabytes(server.pid));
    const [size, own] = [(await stat(path)).size / 1e6, await megabytes(server.pid, 'VmHWM')];
    console.log(
      `${minutes} min (${size.toFixed(0)} MB): peak of the app ${own.toFixed(0)} MB, with ffmpeg ${peak.toFixed(0)} MB`,
    );
    peaks.push(peak);
    await server.stop();
  }
  if (peaks[1] > MOST_GROWTH * peaks[0]) process.exitCode = 1;
});

/** Uploads the video, and waits until its MP4 can be fetched. */
async function convert(url, path) {
  const post = JSON.parse(await curl('-F', 'title=Video', '-F', `files=@${path}`, `${url}/posts`));
  for (;;) {
    const { status } = await fetch(new URL(post.files[0].variants.web, url), { method: 'HEAD' });
    if (status === 200) return;
    if (status !== 503) throw new Error(`The variant answered HTTP ${status}.`);
    await setTimeout(1000);
  }
}
