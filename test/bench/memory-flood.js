import { randomBytes } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { unknownBytes, upload } from './fixtures.js';
import { thumbnailOf } from './heavy-pictures.js';
import { createCgroup, megabytes, treeMegabytes } from './process-memory.js';

const CAP_BYTES = 2 * 1024 ** 3;
const COPIES = 4;

/** Sends many heavy pictures at once to an app that is capped at 2 GiB, while a small file is downloaded in a loop. */
export async function flood(start, pictures) {
  const cgroup = await createCgroup(CAP_BYTES).catch((error) => {
    console.log(
      `No memory cgroup can be made here (${error.code}), so the app is not capped; see its summed memory.`,
    );
  });
  let server;
  try {
    server = await start('product', cgroup?.launcher);
    const { url } = await upload(server, unknownBytes(1000), 'small.bin');
    // Other bytes at the end make each copy a blob of its own.
    const copies = Array.from({ length: COPIES }, () =>
      pictures.map((bytes) => Buffer.concat([bytes, randomBytes(8)])),
    ).flat();
    let isDone = false;
    const sent = Promise.all(
      copies.map((bytes) => thumbnailOf(server, bytes).catch((error) => `failed: ${error.message}`)),
    );
    void sent.then(() => (isDone = true));

    const seen = { downloads: 0, failed: 0, slowestMs: 0, treeMegabytes: 0 };
    while (!isDone) {
      const startedAt = performance.now();
      const isOk = await fetch(server.url + url).then(
        async (response) => (await response.arrayBuffer(), response.ok),
        () => false,
      );
      seen[isOk ? 'downloads' : 'failed']++;
      seen.slowestMs = Math.max(seen.slowestMs, performance.now() - startedAt);
      seen.treeMegabytes = Math.max(seen.treeMegabytes, await treeMegabytes(server.pid));
      await setTimeout(100);
    }

    const outcomes = await sent;
    const counts = Object.entries(Object.groupBy(outcomes, String)).map(
      ([outcome, all]) => `${all.length} x ${outcome}`,
    );
    const kills = (await cgroup?.kills()) ?? 0;
    console.log(`${copies.length} of these pictures at once: thumbnails ${counts.join(', ')}`);
    console.log(
      `  Downloads meanwhile: ${seen.downloads} answered, ${seen.failed} failed, the slowest in ${seen.slowestMs.toFixed(0)} ms`,
    );
    console.log(`  Peak of the app's process: ${(await megabytes(server.pid, 'VmHWM')).toFixed(0)} MB`);
    console.log(`  Peak of it and its children, summed every 100 ms: ${seen.treeMegabytes.toFixed(0)} MB`);
    if (cgroup)
      console.log(
        `  Peak of the 2 GiB cgroup: ${(await cgroup.peakMegabytes()).toFixed(0)} MB, with ${kills} processes killed`,
      );
    const isTooLarge = !cgroup && seen.treeMegabytes * 1e6 > CAP_BYTES;
    if (seen.failed || kills || isTooLarge || outcomes.some((outcome) => outcome.startsWith('failed')))
      process.exitCode = 1;
  } finally {
    await server?.stop();
    await cgroup?.remove();
  }
}
