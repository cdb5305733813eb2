import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { largeFile, median, unknownBytes, upload } from './fixtures.js';

const SMALL = 64 * 1024;
const LARGE_MIB = 512;

/** Each workload measures one server once, and gives `undefined` if the server cannot do the job. */
export function createWorkloads({ folder, seconds, photo }) {
  let large;
  const spread = new Map();

  /** Requests per second over 16 connections, after a warm-up. Any failed request voids the figure. */
  function wrk(url, script) {
    const run = (duration) => {
      const lua = join(folder, 'load.lua');
      if (script) writeFileSync(lua, script());
      const options = ['-t1', '-c16', `-d${duration}s`, '--timeout', '30s', ...(script ? ['-s', lua] : [])];
      const output = execFileSync('wrk', [...options, url], { encoding: 'utf8' });
      if (/Non-2xx|Socket errors/.test(output)) throw new Error(`Requests failed:\n${output}`);
      return Number(/Requests\/sec:\s+([\d.]+)/.exec(output)[1]);
    };
    run(2);
    return run(seconds);
  }

  const uploadPhoto = (server) => upload(server, Buffer.concat([photo, randomBytes(16)]), 'photo.jpg');

  return {
    newUploads: (server) => wrk(`${server.url}/uploads`, () => uploadScript(1)),
    duplicateUploads: (server) => wrk(`${server.url}/uploads`, () => uploadScript(0)),

    async largeUploadMiB(server) {
      large ??= await largeFile(folder, LARGE_MIB);
      appendFileSync(large, randomBytes(8));
      execFileSync('sync');
      const options = [
        '-sSf',
        '-o',
        '/dev/null',
        '-w',
        '%{time_total}',
        '-H',
        'Expect:',
        '-F',
        `file=@${large}`,
      ];
      return (
        LARGE_MIB / Number(execFileSync('curl', [...options, `${server.url}/uploads`], { encoding: 'utf8' }))
      );
    },

    async downloads(server) {
      return wrk(server.url + (await upload(server, unknownBytes(SMALL), 'a.bin')).url);
    },

    /** No two requests at once share a file, so none shares a read. */
    async spreadDownloads(server) {
      if (!spread.has(server)) {
        const paths = [];
        while (paths.length < 200) paths.push((await upload(server, unknownBytes(SMALL), 'a.bin')).url);
        spread.set(server, paths);
      }
      return wrk(server.url, () => downloadScript(spread.get(server)));
    },

    /** From the start of the upload to the end of the thumbnail, one at a time. */
    async photosToThumbnail(server) {
      const times = [];
      while (times.length < 9) {
        const start = performance.now();
        const { thumbnailUrl } = await uploadPhoto(server);
        if (!thumbnailUrl) return undefined;
        const response = await fetch(server.url + thumbnailUrl, { headers: { connection: 'close' } });
        if (!response.ok) throw new Error(`A thumbnail got HTTP ${response.status}.`);
        await response.arrayBuffer();
        times.push(performance.now() - start);
      }
      return 1000 / median(times);
    },

    async storedThumbnails(server) {
      const { thumbnailUrl } = await uploadPhoto(server);
      if (!thumbnailUrl) return undefined;
      await (await fetch(server.url + thumbnailUrl, { headers: { connection: 'close' } })).arrayBuffer();
      return wrk(server.url + thumbnailUrl);
    },
  };
}

/** A wrk script that posts 64 KiB files, all different with a step of 1 and all the same with 0. */
function uploadScript(step) {
  return `
    local head = '--edge\\r\\nContent-Disposition: form-data; name="file"; filename="a.bin"\\r\\n'
      .. 'Content-Type: application/octet-stream\\r\\n\\r\\n'
    local body = "${randomBytes(8).toString('hex')}" .. string.rep("\\0\\1\\2\\3", ${SMALL / 4 - 8})
    local n = 0
    request = function()
      n = n + ${step}
      return wrk.format("POST", nil, { ["Content-Type"] = "multipart/form-data; boundary=edge" },
        head .. string.format("%016d", n) .. body .. "\\r\\n--edge--\\r\\n")
    end`;
}

function downloadScript(paths) {
  return `
    local paths, requests, n = { ${paths.map((path) => JSON.stringify(path)).join(', ')} }, {}, 0
    request = function()
      n = n % #paths + 1
      requests[n] = requests[n] or wrk.format("GET", paths[n])
      return requests[n]
    end`;
}
