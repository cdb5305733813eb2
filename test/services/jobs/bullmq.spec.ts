import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { BullModule, getQueueToken } from '@nestjs/bullmq';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { ActiveBlobModule } from 'nestjs-activeblob';
import { BullMqQueue } from 'nestjs-activeblob/bullmq';
import { JOB, testDurableQueue } from '../../jobs/durable-queue.js';
import { createApp } from '../../support/app.js';
import { png } from '../../support/files.js';
import { eventually } from '../../support/http.js';
import { createRedis } from './redis.js';

const server = await createRedis();
const { connection } = server;
const admin = new Redis({ ...connection, lazyConnect: true });
const opened: Queue[] = [];
beforeAll(() => server.start());
afterAll(async () => {
  for (const queue of opened) await queue.close();
  admin.disconnect();
  await server.stop();
});

function inspect(name: string, prefix = 'bull') {
  const queue = new Queue(name, { connection: admin, prefix });
  opened.push(queue);
  return queue;
}

const waitingIn = async (queue: Queue) => (await queue.getWaiting()).map(({ data }) => data);

describe("with options, or the app's ioredis", () => {
  testDurableQueue({
    create: (options) => new BullMqQueue({ connection, ...options }),
    connect(name) {
      // It has the default options, which BullMQ refuses for a worker.
      const redis = new Redis(connection);
      const queue = new Queue(name, { connection: redis });
      return {
        create: (options) => new BullMqQueue({ connection: redis, name, ...options }),
        waitingJobs: () => waitingIn(queue),
        close: () => queue.close().then(() => redis.quit()),
      };
    },
  });
});

describe("with a URL, or the app's queue", () => {
  const url = `redis://${connection.host}:${connection.port}/1`;
  testDurableQueue({
    create: (options) => new BullMqQueue({ connection: { ...connection, url }, prefix: 'other', ...options }),
    connect(name) {
      const queue = new Queue(name, { connection, prefix: 'app' });
      return {
        create: (options) => new BullMqQueue({ queue, ...options }),
        waitingJobs: () => waitingIn(queue),
        close: () => queue.close(),
      };
    },
  });
});

test('takes the queue that @nestjs/bullmq injects', async () => {
  const app = await createApp({
    imports: [BullModule.forRoot({ connection })],
    module: (options) =>
      ActiveBlobModule.forRootAsync({
        imports: [BullModule.registerQueue({ name: 'injected' })],
        inject: [getQueueToken('injected')],
        useFactory: (queue: Queue) => ({ ...options, analyze: 'later', queue: new BullMqQueue({ queue }) }),
      }),
  });
  try {
    const { id } = await app.blobs.create(await png());
    await eventually(async () => expect((await app.blobs.find(id))!.analyzed).toBe(true));
  } finally {
    await app.close();
  }
  expect(app.logs).toEqual([]);
});

test('a job that ends during stop is removed, and no connection stays open', async () => {
  await admin.ping();
  const clients = async () => ((await admin.client('LIST')) as string).trim().split('\n');
  await eventually(async () => expect(await clients()).toHaveLength(1));
  const queue = new BullMqQueue({ connection: admin, name: 'tidy' });
  const end = await new Promise<() => void>((running, failed) => {
    queue.start(() => new Promise((resolve) => running(resolve)));
    queue.enqueue(JOB).catch(failed);
  });
  setTimeout(end, 50);
  await queue.stop();
  const counts = await inspect('tidy').getJobCounts('active', 'waiting', 'completed');
  expect(counts).toMatchObject({ active: 0, waiting: 0, completed: 0 });
  await eventually(async () => expect(await clients()).toHaveLength(1));
});

test('a job is tried as often as "retryLimit" allows', async () => {
  const queue = new BullMqQueue({
    connection,
    name: 'hopeless',
    prefix: 'mine',
    retryLimit: 1,
    retryDelay: 1,
  });
  const jobs = inspect('hopeless', 'mine');
  let tries = 0;
  queue.start(() => Promise.reject(new Error(`Try ${++tries}`)));
  try {
    await queue.enqueue(JOB);
    await eventually(async () => expect(await jobs.getFailed()).toMatchObject([{ failedReason: 'Try 2' }]));
  } finally {
    await queue.stop();
  }
});

test('only the last 1,000 failed jobs are kept', async () => {
  const queue = new BullMqQueue({ connection, name: 'failing', retryLimit: 0, concurrency: 50 });
  let tries = 0;
  queue.start(() => Promise.reject(new Error(`Try ${++tries}`)));
  try {
    for (let count = 0; count < 1010; count++) await queue.enqueue(JOB);
    await eventually(() => expect(tries).toBe(1010));
  } finally {
    await queue.stop();
  }
  expect(await inspect('failing').getFailedCount()).toBe(1000);
});

test("a job of the app's own is failed with the reason, and kept", async () => {
  const shared = inspect('shared');
  await shared.add('send-mail', { to: 'nobody@example.com' });
  const app = await createApp({ options: { queue: new BullMqQueue({ queue: shared }) } });
  try {
    await eventually(async () => expect(await shared.getFailed()).toMatchObject([{ name: 'send-mail' }]));
    expect(app.logs).toEqual([expect.stringContaining('Give BullMqQueue a queue of its own')]);
  } finally {
    await app.close();
  }
});

test.each<[object, string]>([
  [{}, 'either "connection" or "queue"'],
  [{ connection, queue: Queue.prototype }, 'either "connection" or "queue"'],
  [{ connection: 'redis://127.0.0.1' }, 'use { url }'],
  [{ queue: 'files' }, 'use a Queue of BullMQ'],
  [{ queue: Queue.prototype, name: 'files' }, 'has its own name'],
  [{ connection, name: 'app:files' }, 'without a colon'],
  [{ connection, concurrency: 0 }, '"concurrency" is wrong'],
])('wrong options %# are refused', (options, message) => {
  expect(() => new BullMqQueue(options)).toThrow(message);
});
