import { expect, test } from '@jest/globals';
import { PgBossQueue } from 'nestjs-activeblob/pg-boss';
import { PgBoss } from 'pg-boss';
import { testDurableQueue } from './durable-queue.js';

testDurableQueue({
  create: (options, connectionString) => new PgBossQueue({ connectionString, ...options }),
  connect(name, databaseUrl) {
    const boss = new PgBoss(databaseUrl);
    return {
      create: (options) => new PgBossQueue({ boss, name, ...options }),
      waitingJobs: async () => (await boss.fetch(name, { batchSize: 10 })).map(({ data }) => data),
      close: () => boss.stop(),
    };
  },
});

test('needs one way to connect', () => {
  expect(() => new PgBossQueue({})).toThrow('"connectionString" or "boss"');
});
