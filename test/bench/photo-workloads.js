import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import sharp from 'sharp';
import { download, median, upload } from './fixtures.js';
import { importFixtures } from './import-fixtures.js';
import { PAGE_SIZES, THUMBNAIL_SIZE } from './sizes.js';

const PAGE_PHOTOS = 50;
const BROWSER_CONNECTIONS = 6;
/** Heads the 16 random bytes that make each copy of a photo new. Both JPEG and HEIC ignore them. */
const FREE_BOX = Buffer.from('\0\0\0\x18free');

// Otherwise sharp could answer a repeated resize without decoding the photo.
sharp.cache(false);

export function resizeBySharp(photo, size) {
  return sharp(photo).autoOrient().resize(size, size, { fit: 'inside' }).jpeg().toBuffer();
}

/** The workloads that decode photos. The peer is a bare decoder, with no HTTP, storage or database. */
export function photoWorkloads({ folder, jpeg, heicPath }) {
  const findHeic = async () => (heicPath ??= await heicFile(folder, jpeg));

  return {
    jpegToThumbnail: {
      title: '11-megapixel JPEG, upload to thumbnail',
      peer: {
        name: 'One bare resize by sharp',
        prepare: () => () => oneAtATime(9, () => resizeBySharp(jpeg, THUMBNAIL_SIZE)),
      },
      prepare: (server) => () => oneAtATime(9, () => uploadToThumbnail(server, jpeg, 'photo.jpg')),
    },
    heicToThumbnail: {
      title: 'HEIC, upload to thumbnail',
      peer: {
        name: '`vips thumbnail`',
        async prepare() {
          const command = ['thumbnail', await findHeic(), join(folder, 'small.jpg'), `${THUMBNAIL_SIZE}`];
          // sharp sets VIPSHOME, and the program would then not find its HEIC module.
          const env = { ...process.env, VIPSHOME: undefined };
          return () => oneAtATime(5, () => execFileSync('vips', command, { env }));
        },
      },
      async prepare(server) {
        const heic = await readFile(await findHeic());
        return () => oneAtATime(5, () => uploadToThumbnail(server, heic, 'photo.heic'));
      },
    },
    coldPage: {
      title: 'Variants of a page of 50 photos, three of each, none made yet',
      peer: {
        name: 'Bare resizes by sharp',
        prepare: () => () =>
          likeABrowser(Array(PAGE_PHOTOS).fill(PAGE_SIZES).flat(), (size) => resizeBySharp(jpeg, size)),
      },
      prepare: (server) => server.postsRoute && (() => coldPage(server, jpeg)),
    },
  };
}

/** Returns the path of a HEIC of 12 megapixels, in four equal tiles. Unlike a phone's, it has no small picture. */
async function heicFile(folder, jpeg) {
  const { heicGrid, hevc } = await importFixtures('processors/image-files.ts');
  const tile = await hevc(sharp(jpeg).resize(2016, 1512));
  const path = join(folder, 'photo.heic');
  await writeFile(path, heicGrid(Array(4).fill(tile), { width: 4032, height: 3024 }));
  return path;
}

function newCopy(photo) {
  return Buffer.concat([photo, FREE_BOX, randomBytes(16)]);
}

async function uploadToThumbnail(server, photo, filename) {
  await download(server, (await upload(server, newCopy(photo), filename)).thumbnailUrl);
}

/** The uploads are not timed. */
async function coldPage(server, photo) {
  const attachments = await pLimit(2).map(Array(PAGE_PHOTOS).fill(photo), (bytes) =>
    upload(server, newCopy(bytes), 'photo.jpg', server.postsRoute),
  );
  const paths = attachments.flatMap(({ variants }) => Object.values(variants));
  return likeABrowser(paths, (path) => download(server, path));
}

/** Runs per second, from the median time. */
async function oneAtATime(count, work) {
  const times = [];
  while (times.length < count) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return 1000 / median(times);
}

/** Items per second. */
async function likeABrowser(items, work) {
  const start = performance.now();
  await pLimit(BROWSER_CONNECTIONS).map(items, work);
  return (items.length * 1000) / (performance.now() - start);
}
