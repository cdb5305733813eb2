import { setTimeout as sleep } from 'node:timers/promises';
import { expect, jest, test } from '@jest/globals';
import type { BlobJob, BlobQueue } from 'nestjs-activeblob';
import { type TestApp, useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { eventually } from '../support/http.js';
import { savePost } from '../support/posts.js';

interface Options {
  name?: string;
  worker?: boolean;
  concurrency?: number;
  retryLimit?: number;
  retryDelay?: number;
}

interface QueueKind {
  /** A queue that opens its own connections. */
  create(options: Options, databaseUrl: string): BlobQueue;
  /** A client of the app's own, for the queue of this name. */
  connect(
    name: string,
    databaseUrl: string,
  ): { create(options: Options): BlobQueue; waitingJobs(): Promise<unknown[]>; close(): Promise<unknown> };
}

export const JOB: BlobJob = { kind: 'purge', blobIds: [] };

/** Declares the tests that every durable queue must pass. */
export function testDurableQueue(kind: QueueKind) {
  const main = useApp();
  const { afterTest, newApp } = useFreshApps();

  const create = (options: Options = {}) => kind.create(options, main.databaseUrl);

  function connect(name: string) {
    const client = kind.connect(name, main.databaseUrl);
    afterTest(() => client.close());
    return client;
  }

  function start(queue: BlobQueue): Promise<TestApp> {
    return newApp({
      databaseUrl: main.databaseUrl,
      options: { storage: main.storage, queue, analyze: 'later' },
    });
  }

  /** Call it before a worker starts, so that the worker finds the jobs at its first poll. */
  async function enqueue(queue: BlobQueue, count = 1) {
    await queue.start(() => Promise.reject(new Error('This queue has no worker.')));
    for (let added = 0; added < count; added++) await queue.enqueue(JOB);
    await queue.stop();
  }

  test('jobs outlive the process that enqueued them, and a worker runs them all', async () => {
    const web = await start(create({ worker: false }));
    const { post } = await savePost(web, { cover: text() });
    await web.attachments.purgeLater(post, 'cover');
    // A worker that paused between jobs would not finish this many before the test gives up.
    for (let count = 0; count < 30; count++) await web.blobs.create(await png());
    await web.close();
    expect(await main.sql('select 1 from active_blob_blobs where analyzed')).toHaveLength(1);

    await start(create({ concurrency: 1 }));
    await eventually(async () => {
      expect(
        await main.sql('select type, analyzed, count(*)::int from active_blob_blobs group by 1, 2'),
      ).toEqual([{ type: 'image', analyzed: true, count: 30 }]);
    });
  });

  test('a job that fails is logged and tried again', async () => {
    const web = await start(create({ worker: false, retryDelay: 1 }));
    const { id } = await web.blobs.create(await png());
    jest.spyOn(main.storage, 'localPath').mockImplementationOnce(() => {
      throw new Error('Storage down');
    });
    const app = await start(create());
    await eventually(async () => expect((await app.blobs.find(id))!.analyzed).toBe(true));
    expect(app.logs.filter((line) => line.includes(id) && line.includes('Storage down'))).toHaveLength(1);
  });

  test("the app's own client is used, and left open", async () => {
    const client = connect('own');
    const app = await start(client.create({ worker: false }));
    const { id } = await app.blobs.create(await png());
    await app.close();
    expect(await client.waitingJobs()).toEqual([{ kind: 'analyze', blobId: id }]);
  });

  test('as many jobs run at once as "concurrency" allows, and stopping leaves the rest waiting', async () => {
    const client = connect('crowd');
    await enqueue(client.create({ worker: false }), 3);
    const queue = client.create({ concurrency: 2 });
    const ends: (() => void)[] = [];
    await queue.start(() => new Promise((resolve) => ends.push(resolve)));
    await eventually(() => expect(ends).toHaveLength(2));
    const stopping = queue.stop();
    await sleep(100);
    for (const end of ends) end();
    await stopping;
    expect(ends).toHaveLength(2);
    expect(await client.waitingJobs()).toEqual([JOB]);
  });

  test("stopping waits for a running job, also on the app's own client", async () => {
    const client = connect('slow');
    await enqueue(client.create({ worker: false }));
    const queue = client.create({ concurrency: 1 });
    const events: string[] = [];
    await new Promise<void>((running, failed) => {
      const run = async () => {
        running();
        await sleep(200);
        events.push('job ended');
      };
      Promise.resolve(queue.start(run)).catch(failed);
    });
    await queue.stop();
    events.push('stopped');
    expect(events).toEqual(['job ended', 'stopped']);
  });

  test('no job starts after stopping, though a worker was fetching one', async () => {
    const client = connect('late');
    await enqueue(client.create({ worker: false }));
    const queue = client.create({ concurrency: 1 });
    const events: string[] = [];
    await queue.start(async () => void events.push('job started'));
    await queue.stop();
    events.push('stopped');
    await sleep(300);
    expect(events.at(-1)).toBe('stopped');
  });
}
