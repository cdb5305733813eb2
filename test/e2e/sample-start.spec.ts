import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { expect, test } from '@jest/globals';
import { createDatabase, query } from '../support/database.js';
import { startS3Server } from '../support/s3-server.js';
import { createPost, directory, start } from './fresh-sample.js';
import { form } from './sample-files.js';

test('keeps data and links through a kill and a restart, and Ctrl-C stops its database', async () => {
  const first = await start();
  expect(first.output()).toContain(`curl -F file=@README.md ${first.url}/uploads`);
  const post = await createPost(first);
  await first.stop('SIGKILL');

  const second = await start();
  expect(await second.json('GET', '/posts')).toEqual([post]);
  expect(String(await second.bytes(post.files[0].url))).toBe('kept');

  const lock = join(directory, 'postgres/data/postmaster.pid');
  const pid = parseInt(await readFile(lock, 'utf8'));
  expect(await second.stop()).toBe(0);
  expect(existsSync(lock)).toBe(false);
  expect(() => process.kill(pid, 0)).toThrow('ESRCH');
});

test('leaves alone what else is in DATABASE_URL', async () => {
  const { url } = await createDatabase();
  await query(
    url,
    `create type mood as enum ('fine'); create type unused as enum ('x'); create schema other;
     create table owners (id int primary key); insert into owners values (1);
     create table other.pets (owner int references owners, mood mood);
     create view names as select id from owners;
     create function one() returns int language sql as 'select 1'`,
  );
  await start({ DATABASE_URL: url });
  const sql = `select one(), 'x'::unused, (select count(*)::int from other.pets) as pets, id from names`;
  expect(await query(url, sql)).toEqual([{ one: 1, unused: 'x', pets: 0, id: 1 }]);
});

test('analyses a video where the system has no ffmpeg', async () => {
  const clip = join(directory, 'clip.mp4');
  const ffmpeg = createRequire(import.meta.url)('@ffmpeg-installer/ffmpeg').path;
  execFileSync(ffmpeg, ['-v', 'error', '-f', 'lavfi', '-i', 'testsrc=size=64x48:duration=1', clip]);
  const server = await start({ DATABASE_URL: (await createDatabase()).url, PATH: directory });
  const upload = await server.json(
    'POST',
    '/uploads',
    form({ file: new File([await readFile(clip)], 'clip.mp4') }),
  );
  expect(upload.metadata).toMatchObject({ width: 64, height: 48 });
  expect((await server.fetch('GET', upload.thumbnailUrl)).headers.get('content-type')).toMatch(/^image\//);
});

test('stores in S3 when told to', async () => {
  const s3 = await startS3Server();
  try {
    const { bucket, credentials } = await s3.newBucket();
    const server = await start({
      DATABASE_URL: (await createDatabase()).url,
      S3_BUCKET: bucket,
      S3_ENDPOINT: s3.endpoint,
      S3_ACCESS_KEY_ID: credentials.accessKeyId,
      S3_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    });
    const post = await createPost(server);
    expect(String(await server.bytes(post.files[0].url))).toBe('kept');
    expect((await s3.client.send(new ListObjectsV2Command({ Bucket: bucket }))).KeyCount).toBe(1);
    await server.stop();
  } finally {
    await s3.close();
  }
});

test('says why it cannot start, and exits', async () => {
  await expect(start({ PORT: 'eighty' })).rejects.toThrow(/code 1:\n.*PORT must be/);
  const DATABASE_URL = (await createDatabase()).url;
  const PORT = new URL((await start({ DATABASE_URL })).url).port;
  await expect(start({ DATABASE_URL, PORT })).rejects.toThrow(/code 1:[^]*address already in use/);
});
