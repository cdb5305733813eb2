import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, jest, test } from '@jest/globals';
import { PgBossQueue, type PgBossQueueOptions } from 'nestjs-activeblob/pg-boss';
import { PgBoss } from 'pg-boss';
import { createApp, type TestApp, useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { eventually } from '../support/http.js';
import { savePost } from '../support/posts.js';

const main = useApp();
const started: TestApp[] = [];
afterEach(async () => {
  jest.restoreAllMocks();
  for (const app of started.splice(0)) await app.close();
});

async function start(options: PgBossQueueOptions) {
  const queue = new PgBossQueue({
    connectionString: options.boss ? undefined : main.databaseUrl,
    ...options,
  });
  const app = await createApp({
    databaseUrl: main.databaseUrl,
    options: { storage: main.storage, queue, analyze: 'later' },
  });
  started.push(app);
  return app;
}

test('jobs outlive the process that enqueued them, and a worker runs them all', async () => {
  const web = await start({ worker: false });
  const { post } = await savePost(web, { cover: text() });
  await web.attachments.purgeLater(post, 'cover');
  // More than a worker that slept between jobs would get through while the test waits.
  for (let count = 0; count < 30; count++) await web.blobs.create(await png());
  await web.close();
  expect(await main.sql('select 1 from active_blob_blobs where analyzed')).toHaveLength(1);

  await start({ concurrency: 1 });
  await eventually(async () => {
    expect(
      await main.sql('select type, analyzed, count(*)::int from active_blob_blobs group by 1, 2'),
    ).toEqual([{ type: 'image', analyzed: true, count: 30 }]);
  });
});

test('a job that fails is logged and tried again', async () => {
  const { id } = await (await start({ worker: false, retryDelay: 1 })).blobs.create(await png());
  jest.spyOn(main.storage, 'localPath').mockImplementationOnce(() => {
    throw new Error('Storage down');
  });
  const app = await start({});
  await eventually(async () => expect((await app.blobs.find(id))!.analyzed).toBe(true));
  expect(app.logs.filter((line) => line.includes(id) && line.includes('Storage down'))).toHaveLength(1);
});

test("an app's own pg-boss is used, and left running", async () => {
  const boss = new PgBoss(main.databaseUrl);
  try {
    const app = await start({ boss, name: 'own', worker: false });
    const { id } = await app.blobs.create(await png());
    await app.close();
    expect(await boss.fetch('own')).toMatchObject([{ data: { kind: 'analyze', blobId: id } }]);
  } finally {
    await boss.stop();
  }
});

test("stopping waits for a running job, also on an app's own pg-boss", async () => {
  const boss = new PgBoss(main.databaseUrl);
  const queue = new PgBossQueue({ boss, name: 'slow', concurrency: 1 });
  const events: string[] = [];
  try {
    await boss.start();
    await boss.createQueue('slow');
    await queue.enqueue({ kind: 'purge', blobIds: [] });
    await new Promise<void>((running, failed) => {
      const run = async () => {
        running();
        await sleep(200);
        events.push('job ended');
      };
      queue.start(run).catch(failed);
    });
    await queue.stop();
    events.push('stopped');
    expect(events).toEqual(['job ended', 'stopped']);
  } finally {
    await boss.stop();
  }
});

test('no job starts after stopping, though a worker was fetching one', async () => {
  const boss = new PgBoss(main.databaseUrl);
  const queue = new PgBossQueue({ boss, name: 'late', concurrency: 1 });
  const events: string[] = [];
  try {
    await boss.start();
    await boss.createQueue('late');
    await queue.enqueue({ kind: 'purge', blobIds: [] });
    await queue.start(async () => void events.push('job started'));
    await queue.stop();
    events.push('stopped');
    await sleep(300);
  } finally {
    await boss.stop();
  }
  expect(events.at(-1)).toBe('stopped');
});

test('needs one way to connect', () => {
  expect(() => new PgBossQueue({})).toThrow('"connectionString" or "boss"');
});
