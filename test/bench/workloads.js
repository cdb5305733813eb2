import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { download, largeFile, unknownBytes, upload } from './fixtures.js';
import { resizeBySharp } from './photo-workloads.js';
import { THUMBNAIL_SIZE } from './sizes.js';
import { downloadScript, uploadScript, wrk } from './wrk.js';

const SMALL = 64 * 1024;
const LARGE_MIB = 512;
const SPREAD_FILES = 200;

const HAND_WRITTEN = { name: 'Hand-written Nest', server: 'nest' };
const STATIC = { name: '`express.static`', server: 'nest' };

/**
 * The workloads that decode no picture. `prepare` readies one server, and returns a function that measures one round.
 * The peer is a server that gets the same requests.
 */
export function fileWorkloads({ folder, seconds, jpeg }) {
  let large;

  /** The first run is a warm-up. Each later round has a shorter one. */
  function load(url, script) {
    let warmUp = 3;
    return () => {
      wrk(url, script(), { folder, seconds: warmUp });
      warmUp = 1;
      return wrk(url, script(), { folder, seconds });
    };
  }

  async function downloads(server, count, route) {
    const paths = [];
    while (paths.length < count) paths.push((await upload(server, unknownBytes(SMALL), 'a.bin', route)).url);
    return load(server.url, () => downloadScript(paths));
  }

  return {
    newUploads: {
      title: 'New 64 KiB uploads',
      peer: HAND_WRITTEN,
      prepare: (server) => load(`${server.url}/uploads`, () => uploadScript(SMALL, 1)),
    },
    duplicateUploads: {
      title: 'Duplicate uploads',
      peer: HAND_WRITTEN,
      prepare: (server) => load(`${server.url}/uploads`, () => uploadScript(SMALL, 0)),
    },
    largeUpload: {
      title: 'MiB of a 512 MiB upload',
      peer: HAND_WRITTEN,
      async prepare(server) {
        large ??= await largeFile(folder, LARGE_MIB);
        return () => LARGE_MIB / secondsToUpload(server, large);
      },
    },
    downloads: {
      title: 'Downloads of one file',
      peer: STATIC,
      prepare: (server) => downloads(server, 1),
    },
    spreadDownloads: {
      title: 'Downloads spread over 200 files',
      peer: STATIC,
      prepare: (server) => downloads(server, SPREAD_FILES),
    },
    spreadAttachments: {
      title: 'Downloads spread over 200 attachments',
      peer: STATIC,
      prepare: (server) => downloads(server, SPREAD_FILES, server.postsRoute),
    },
    storedThumbnails: {
      title: 'Stored thumbnails',
      peer: STATIC,
      async prepare(server) {
        const { thumbnailUrl } = await upload(server, jpeg, 'photo.jpg');
        // The hand-written server makes no thumbnails, so it gets one that is made already.
        const path =
          thumbnailUrl ?? (await upload(server, await resizeBySharp(jpeg, THUMBNAIL_SIZE), 'small.jpg')).url;
        await download(server, path);
        return load(server.url, () => downloadScript([path]));
      },
    },
  };
}

function secondsToUpload(server, path) {
  appendFileSync(path, randomBytes(8)); // so that the file is new
  execFileSync('sync');
  const options = ['-sSf', '-o', '/dev/null', '-w', '%{time_total}', '-H', 'Expect:', '-F', `file=@${path}`];
  return Number(execFileSync('curl', [...options, `${server.url}/uploads`], { encoding: 'utf8' }));
}
