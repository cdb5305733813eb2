import { PassThrough } from 'node:stream';
import { expect, test } from '@jest/globals';
import { text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { eventually } from '../support/http.js';
import { lockTables, waitingForLocks } from './locks.js';
import { NO_IDLE_TIMEOUT, withPgOptions } from './orm-options.js';

const { newApp } = useFreshApps();

test('an upload that outlives the app ends well, and leaves no connection', async () => {
  const main = await newApp();
  const app = await newApp({
    databaseUrl: main.databaseUrl,
    orm: withPgOptions(NO_IDLE_TIMEOUT),
    options: { storage: main.storage },
  });
  await app.blobs.create(text());
  const stream = new PassThrough();
  const uploading = app.blobs.upload({ stream, filename: 'late.txt' });
  await app.close();
  const [{ closedAt }] = await main.sql('select now()::text as "closedAt"');
  stream.end('late');

  expect((await main.blobs.download((await uploading).blob)).toString()).toBe('late');
  await main.orm.close();
  const opened = `select from pg_stat_activity
    where datname = current_database() and backend_start > $1 and pid <> pg_backend_pid()`;
  await eventually(async () => expect(await main.sql(opened, [closedAt])).toEqual([]));
});

test('statements that wait for a connection when the app closes are answered', async () => {
  const main = await newApp();
  await main.blobs.create(text());
  const app = await newApp({ databaseUrl: main.databaseUrl, options: { poolSize: 1 } });
  const unlock = await lockTables(main.databaseUrl);
  const counting = Promise.all([app.blobs.stats(), app.blobs.stats()]);
  await eventually(async () => expect(await waitingForLocks(main)).toBe(1));
  const closing = app.close();
  await waitingForLocks(main);
  await unlock();
  await closing;
  expect((await counting).map(({ blobs }) => blobs)).toEqual([1, 1]);
});
