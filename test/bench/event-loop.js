// The event loop's delay while files are analysed and previewed: node test/bench/event-loop.js [file ...]
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { basename } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { MikroORM, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { activeBlobEntities, ActiveBlobModule, BlobService, FilesystemStorage } from 'nestjs-activeblob';
import sharp from 'sharp';
import { photo } from './fixtures.js';
import { importFixtures } from './import-fixtures.js';
import { withWorkspace } from './servers.js';

const COPIES = 12;
const AT_ONCE = 4;

const { encode, ffmpeg } = await importFixtures('support/ffmpeg.ts');

async function ownFiles() {
  const { pdf, TEXT } = await importFixtures('support/pdf.ts');
  const { heic } = await importFixtures('processors/image-files.ts');
  return [
    ['PDF of 200 pages', pdf(Array.from({ length: 200 }, () => ({ content: `${TEXT} `.repeat(500) })))],
    ['HEIC of 11 megapixels', await heic(sharp(await photo()))],
    [
      'Video in 1080p',
      await encode('-f lavfi -i testsrc2=s=1920x1080:d=4 -preset veryfast -pix_fmt yuv420p a.mp4'),
    ],
  ];
}

const given = await Promise.all(
  process.argv.slice(2).map(async (path) => [basename(path), await readFile(path)]),
);
const files = given.length > 0 ? given : await ownFiles();

await withWorkspace(async ({ folder, newDatabase }) => {
  const imports = [
    MikroOrmModule.forRoot({
      driver: PostgreSqlDriver,
      clientUrl: await newDatabase(),
      entities: activeBlobEntities,
    }),
    ActiveBlobModule.forRoot({
      storage: new FilesystemStorage({ path: `${folder}/blobs` }),
      secret: 'unused',
      ffmpeg,
    }),
  ];
  const app = await NestFactory.createApplicationContext(
    { module: class App {}, imports },
    { logger: false },
  );
  await app.get(MikroORM).schema.create();
  const blobs = app.get(BlobService);

  for (const [label, bytes] of files) {
    const delay = monitorEventLoopDelay({ resolution: 1 });
    const start = performance.now();
    delay.enable();
    const work = async () => {
      for (let copy = 0; copy < COPIES / AT_ONCE; copy++) {
        // An empty box of ISO media, which also makes each copy a new blob.
        const blob = await blobs.create({
          data: Buffer.concat([bytes, Buffer.from('\0\0\0\x10free'), randomBytes(8)]),
        });
        await blobs.process(blob.representation({ resizeToLimit: [320, 320] }));
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    delay.disable();
    const [p99, most] = [delay.percentile(99), delay.max].map((nanoseconds) =>
      (nanoseconds / 1e6).toFixed(0),
    );
    const rate = ((COPIES * 1000) / (performance.now() - start)).toFixed(1);
    console.log(`${label}: p99 ${p99} ms, longest ${most} ms, at ${rate} files a second`);
  }
  await app.close();
});
