import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { BullMqQueue } from 'nestjs-activeblob/bullmq';
import { createApp } from '../../support/app.js';
import { png } from '../../support/files.js';
import { eventually } from '../../support/http.js';
import { createRedis, type RedisServer } from './redis.js';

let redis: RedisServer;
beforeEach(async () => {
  redis = await createRedis();
});
afterEach(() => redis.stop());

test('an app starts and takes uploads while Redis is down, and runs jobs once it is up', async () => {
  const queue = new BullMqQueue({ connection: redis.connection });
  const app = await createApp({ options: { queue, analyze: 'later' } });
  const isAnalyzed = async ({ id }: { id: string }) => (await app.blobs.find(id))!.analyzed;
  try {
    const first = await app.blobs.create(await png());
    const second = await app.blobs.create(await png());
    expect(app.logs.filter((line) => line.includes('Redis did not answer'))).toHaveLength(2);
    expect(app.logs.filter((line) => line.includes('ECONNREFUSED'))).toHaveLength(1);

    await redis.start();
    await eventually(async () => expect(await isAnalyzed(first)).toBe(true));
    const third = await app.blobs.create(await png());
    await eventually(async () => expect(await isAnalyzed(third)).toBe(true));
    // This job was refused at once, so it did not wait in memory.
    expect(await isAnalyzed(second)).toBe(false);
    await app.blobs.sweep();
    await eventually(async () => expect(await isAnalyzed(second)).toBe(true));
  } finally {
    await app.close();
  }
});

/** Runs a job until its input ends. Then it enqueues another, and stops. */
const PROGRAM = `
  import { once } from 'node:events';
  import { BullMqQueue } from 'nestjs-activeblob/bullmq';
  const queue = new BullMqQueue({ connection: JSON.parse(process.argv[1]) });
  const inputEnded = once(process.stdin.resume(), 'end');
  const enqueue = () => queue.enqueue({ kind: 'purge', blobIds: [] }).catch((error) => console.log(error.message));
  queue.start(async () => {
    console.log('job started');
    await inputEnded;
    await enqueue();
    console.log('job ended');
  });
  await enqueue();
  await inputEnded;
  await queue.stop();
  console.log('stopped');
`;

test.each(['never started', 'killed', 'frozen'])(
  'a process ends by itself when Redis is %s',
  async (state) => {
    if (state !== 'never started') await redis.start();
    const child = spawn(process.execPath, [
      '--input-type=module',
      '-e',
      PROGRAM,
      JSON.stringify(redis.connection),
    ]);
    const closed = once(child, 'close');
    let output = '';
    child.stdout.on('data', (chunk) => (output += chunk));
    try {
      if (state !== 'never started') await eventually(() => expect(output).toContain('job started'));
      if (state === 'killed') await redis.stop();
      if (state === 'frozen') redis.freeze();
      child.stdin.end();
      await eventually(() => expect(child.exitCode).toBe(0));
      await closed;
      expect(output).toContain('Redis did not answer');
      expect(output).toMatch(state === 'never started' ? /stopped\n/ : /job ended\n.*stopped\n/s);
    } finally {
      child.kill('SIGKILL');
    }
  },
);
