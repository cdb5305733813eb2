import { setTimeout } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, jest, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type ActiveBlobOptions, type Attachment, type BlobQueue, HasManyBlobs } from 'nestjs-activeblob';
import { BullMqQueue } from 'nestjs-activeblob/bullmq';
import { PgBossQueue } from 'nestjs-activeblob/pg-boss';
import { InProcessQueue } from '#lib/jobs/in-process.queue.js';
import { WorkLocks } from '#lib/variants/work-locks.js';
import { type TestApp, useApp } from '../../support/app.js';
import { startChild } from '../../support/child.js';
import { png } from '../../support/files.js';
import { useFreshApps } from '../../support/fresh-apps.js';
import { answerOf, eventually } from '../../support/http.js';
import { processes } from '../../support/processes.js';
import { startPgBouncer } from '../database/pgbouncer.js';
import { createRedis } from '../jobs/redis.js';
import { clip, H264, PICTURE, probe, useHeldFfmpeg } from './clips.js';

@Entity()
class Story {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @HasManyBlobs({
    variants: {
      web: { format: 'mp4', preprocessed: true },
      thumb: { resizeToLimit: [8, 8], preprocessed: true },
    },
  })
  files?: Attachment[];
}

const { afterTest, newApp } = useFreshApps();

const { ffmpeg, failCopies, hold, release, started } = await useHeldFfmpeg();
const main = useApp({ entities: [Story], options: { ffmpeg } });

function start(options: ActiveBlobOptions = {}, databaseUrl = main.databaseUrl) {
  return newApp({
    databaseUrl,
    entities: [Story],
    options: { storage: main.storage, ffmpeg, ...options },
  });
}

let clips = 0;
const newClip = async () => ({
  data: await clip(`${PICTURE} ${H264} -metadata title=${++clips} a.mov`),
  filename: 'holiday.mov',
});
const newVariant = async (app: TestApp) =>
  (await app.blobs.upload(await newClip())).variant({ format: 'mp4' });
const statusOf = async (app: TestApp, url: string) => (await app.fetch(url, { method: 'HEAD' })).status;
const untilStarted = (count: number) => eventually(async () => expect(await started()).toHaveLength(count));
const isRunning = (id: number) => processes().some(({ pid }) => pid === id);

async function saveStory(app: TestApp, files: { data: Uint8Array }[]) {
  const em = app.em();
  const story = em.create(Story, {});
  await app.attachments.attach(story, 'files', files);
  await em.flush();
  return story.files!;
}

test('the URL starts one job and answers 503, and then serves the file', async () => {
  const queue = new InProcessQueue();
  const app = await start({ queue });
  const variant = await newVariant(app);
  const enqueue = jest.spyOn(queue, 'enqueue');
  expect(await app.blobs.isProcessed(variant)).toBe(false);
  expect(enqueue).not.toHaveBeenCalled();

  await hold();
  const waiting = await app.fetch(variant.url());
  expect(waiting.status).toBe(503);
  expect(waiting.headers.get('retry-after')).toMatch(/^\d+$/);
  expect(waiting.headers.get('cache-control')).toBe('no-store');
  expect(await waiting.json()).toMatchObject({ code: 'not_ready' });
  await Promise.all(Array.from({ length: 20 }, () => statusOf(app, variant.url())));
  expect(enqueue).toHaveBeenCalledTimes(1);

  await release();
  await queue.drain();
  const part = await app.fetch(variant.url(), { headers: { range: 'bytes=4-7' } });
  expect(part.status).toBe(206);
  expect(await part.text()).toBe('ftyp');
  expect(part.headers.get('content-type')).toBe('video/mp4');
  expect(part.headers.get('content-disposition')).toMatch(/^inline; filename="?holiday\.mp4/);
  expect(await app.blobs.isProcessed(variant)).toBe(true);
  expect(app.logs).toEqual([]);
});

test('a late answer of the database starts no second job', async () => {
  const queue = { start: jest.fn<BlobQueue['start']>(), enqueue: jest.fn<BlobQueue['enqueue']>(), stop() {} };
  const app = await start({ queue });
  const url = (await newVariant(main)).url();
  await statusOf(app, url);

  // This request is told that nobody makes the variant, but only after the job has started.
  let answerLate!: (isLocked: boolean) => void;
  const lateAnswer = new Promise<boolean>((resolve) => (answerLate = resolve));
  const isLocked = jest.spyOn(WorkLocks.prototype, 'isLocked').mockReturnValueOnce(lateAnswer);
  afterTest(() => isLocked.mockRestore());
  const earlier = statusOf(app, url);
  await eventually(() => expect(isLocked).toHaveBeenCalled());

  await hold();
  const [[run]] = queue.start.mock.calls;
  const job = run(queue.enqueue.mock.calls[0][0]);
  await untilStarted(1);
  const later = statusOf(app, url);
  await Promise.race([later, setTimeout(500)]);
  answerLate(false);
  expect(await Promise.all([earlier, later])).toEqual([503, 503]);
  await release();
  await job;
  expect(queue.enqueue).toHaveBeenCalledTimes(1);
});

test('a damaged video answers 422 with the cause', async () => {
  const { data } = await newClip();
  const variant = (await main.blobs.create({ data: data.subarray(0, 500) })).variant({ format: 'mp4' });
  expect(await statusOf(main, variant.url())).toBe(503);
  await main.jobsDone();
  const { status, body } = await answerOf(main.fetch(variant.url()));
  expect(status).toBe(422);
  expect(body.message).toContain('moov atom not found');
  expect(await main.blobs.isProcessed(variant)).toBe(false);
});

test('a transcode has a deadline of its own', async () => {
  const app = await start({ limits: { transcodeTimeout: 3 } });
  await hold();
  await expect(app.blobs.process(await newVariant(app))).rejects.toThrow(
    'Transcoding took more than 3 s (limits.transcodeTimeout).',
  );
  expect(await started()).toHaveLength(1);
  expect((await started()).filter(isRunning)).toEqual([]);
});

test('a transcode has a memory limit of its own', async () => {
  const app = await start({ limits: { transcodeMemory: 16 * 1024 ** 2 } });
  const variant = (await app.blobs.upload(await newClip())).variant({
    format: 'mp4',
    resizeToFit: [2800, 2100],
  });
  await expect(app.blobs.process(variant)).rejects.toMatchObject({
    code: 'processing_failed',
    message: expect.stringMatching(/^Transcoding needs more than 16 .*limits\.transcodeMemory/),
  });
});

test('a video that ffmpeg fails to copy is encoded', async () => {
  const app = await start();
  const variant = await newVariant(app);
  await failCopies();
  expect((await probe(await app.blobs.download(variant))).video.nb_frames).toBe('10');
  expect(await started()).toHaveLength(2);
});

test('a worker without ffmpeg fails the job, so that it is logged and retried', async () => {
  const { id: blobId } = await main.blobs.create(await newClip());
  const queue = { start: jest.fn<BlobQueue['start']>(), enqueue() {}, stop() {} };
  await start({ queue, ffmpeg: { ffmpegPath: '/missing/ffmpeg' } });
  const [[run]] = queue.start.mock.calls;
  await expect(run({ kind: 'variant', blobId, transform: { format: 'mp4' } })).rejects.toMatchObject({
    code: 'decoder_unavailable',
  });
});

test('two apps behind PgBouncer make a variant once, and their only pooled connection stays free', async () => {
  const pooler = await startPgBouncer(main.databaseUrl, { default_pool_size: 3 });
  afterTest(() => pooler.stop());
  const apps = [await start({ poolSize: 1 }, pooler.url), await start({ poolSize: 1 }, pooler.url)];
  const variant = await newVariant(main);
  await hold();
  const waits = Promise.all([...apps, ...apps].map((app) => app.blobs.process(variant)));
  await untilStarted(1);
  for (const app of apps) expect(await statusOf(app, variant.url())).toBe(503);
  await release();
  await waits;
  expect(await started()).toHaveLength(1);
});

test('after a process is killed, a request to another one starts again', async () => {
  const child = await startChild(main, { ffmpeg });
  const url = (await newVariant(main)).url();
  await hold();
  try {
    await statusOf(main, child.url + url);
    await untilStarted(1);
    expect(await statusOf(main, url)).toBe(503);
    await main.jobsDone();
  } finally {
    process.kill(child.pid, 'SIGKILL');
  }
  await release();
  await eventually(async () => expect(await statusOf(main, url)).toBe(200));
  expect(await started()).toHaveLength(2);
});

test('a failure that release 1.0.0 stores for the same URL is ignored', async () => {
  const blob = await main.blobs.create(await newClip());
  await main.sql(
    `insert into active_blob_variants (id, blob_id, digest, storage, size, content_type, width, height, error)
     values (gen_random_uuid(), '${blob.id}', encode(sha256('{"format":"mp4"}'), 'hex'), 'default', 0, '', 0, 0, 'No')`,
  );
  expect(await main.blobs.process(blob.variant({ format: 'mp4' }))).toMatchObject({
    contentType: 'video/mp4',
  });
});

test('closing stops ffmpeg and leaves nothing behind, and upkeep makes the variant later', async () => {
  const temporaryFiles = async () => (await main.files()).filter((name) => name.startsWith('activeblob-'));
  // The killed process of an earlier test has left a file.
  const before = await temporaryFiles();
  const app = await start();
  await hold();
  const [video, picture] = await saveStory(app, [await newClip(), await png()]);
  await untilStarted(1);
  for (const thumbnail of [video.preview('thumb'), picture.variant('thumb')])
    await eventually(async () => expect(await app.blobs.isProcessed(thumbnail)).toBe(true));
  await eventually(async () => expect(await temporaryFiles()).toHaveLength(before.length + 1));
  await app.close();
  expect((await started()).filter(isRunning)).toEqual([]);
  expect(await temporaryFiles()).toEqual(before);
  expect(app.logs).toEqual([]);

  await release();
  expect(await main.blobs.makeVariants({ name: 'web' })).toMatchObject({ madeVariants: 1, failed: 0 });
  expect(await statusOf(main, video.variant('web').url())).toBe(200);
});

describe('queues', () => {
  let redis: Awaited<ReturnType<typeof createRedis>>;
  beforeAll(async () => {
    redis = await createRedis();
    await redis.start();
  });
  afterAll(() => redis.stop());

  const durable: [string, () => BlobQueue][] = [
    ['pg-boss', () => new PgBossQueue({ connectionString: main.databaseUrl, concurrency: 1, retryDelay: 1 })],
    ['BullMQ', () => new BullMqQueue({ connection: redis.connection, concurrency: 1, retryDelay: 1 })],
  ];

  test.each(durable)('%s retries a transcode that closing has stopped', async (_name, createQueue) => {
    const first = await start({ queue: createQueue() });
    await hold();
    const [video] = await saveStory(first, [await newClip()]);
    await untilStarted(1);
    await first.close();
    await release();
    const second = await start({ queue: createQueue() });
    await eventually(async () => expect(await second.blobs.isProcessed(video.variant('web'))).toBe(true));
  });

  test.each([['the default queue', () => new InProcessQueue()], ...durable])(
    'with %s, thumbnails do not wait behind videos',
    async (_name, createQueue) => {
      const app = await start({ queue: createQueue(), limits: { decoderConcurrency: 1 } });
      await hold();
      const videos = await saveStory(app, await Promise.all(Array.from({ length: 5 }, newClip)));
      await untilStarted(1);
      for (const video of videos)
        await eventually(async () => expect(await app.blobs.isProcessed(video.preview('thumb'))).toBe(true));
      expect(await started()).toHaveLength(1);
      await release();
      for (const video of videos)
        await eventually(async () => expect(await app.blobs.isProcessed(video.variant('web'))).toBe(true));
    },
  );

  test('pg-boss keeps a transcode from older workers, and does not expire it before its deadline', async () => {
    const queue = new PgBossQueue({ connectionString: main.databaseUrl, name: 'web', worker: false });
    const app = await start({ queue, limits: { transcodeTimeout: 7200 } });
    await statusOf(app, (await newVariant(app)).url());
    expect(await main.sql("select name, expire_seconds from pgboss.job where name like 'web%'")).toEqual([
      { name: 'web-transcode', expire_seconds: 8100 },
    ]);
  });
});
