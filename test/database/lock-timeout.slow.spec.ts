import { afterEach, expect, jest, test } from '@jest/globals';
import pg from 'pg';
import { refusalOf } from '#lib/database/database-errors.js';
import { text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { eventually } from '../support/http.js';
import { lockTables, waitingForLocks } from './locks.js';
import { withPgOptions } from './orm-options.js';

const { newApp } = useFreshApps();
afterEach(() => void jest.useRealTimers());

test('while a migration locks the tables, calls end with a 503, and work again afterwards', async () => {
  const app = await newApp({ options: { poolSize: 10 } });
  const serializable = await newApp({
    databaseUrl: app.databaseUrl,
    orm: withPgOptions({ options: '-c default_transaction_isolation=serializable' }),
  });
  const upload = await app.blobs.upload(text());
  const unlock = await lockTables(app.databaseUrl);

  const [download, ...errors] = await Promise.all([
    app.fetch(upload.url()),
    ...[
      app.blobs.create(text('new.txt', 'new')),
      app.blobs.find(upload.blob.id),
      app.blobs.stats(),
      app.blobs.sweep(),
      serializable.blobs.find(upload.blob.id),
    ].map((call) => call.catch((error: unknown) => error)),
  ]).finally(unlock);

  expect(download.status).toBe(503);
  for (const error of errors) {
    expect(error).toMatchObject({ code: 'database_unavailable', message: expect.stringContaining('lock') });
    expect(refusalOf(error)).toBe('55P03');
  }
  expect((await app.fetch(upload.url())).status).toBe(200);
  expect((await app.blobs.create(text('new.txt', 'new'))).size).toBe(3);
});

test('the timeout takes no round trip, and does not stay on the connection', async () => {
  const app = await newApp({ options: { poolSize: 1 } });
  const { id } = await app.blobs.create(text());
  const queries = jest.spyOn(pg.Client.prototype, 'query');
  await app.blobs.find(id);
  expect(queries).toHaveBeenCalledTimes(1);
  const client = queries.mock.contexts[0] as pg.Client;
  expect((await client.query('show lock_timeout')).rows).toEqual([{ lock_timeout: '0' }]);
});

test('a request stops waiting for an answer after a minute, but upkeep does not', async () => {
  const app = await newApp({ orm: withPgOptions({ lock_timeout: 3_600_000 }) });
  const { id } = await app.blobs.create(text());
  await Promise.all([app.blobs.stats(), app.blobs.stats()]);
  const unlock = await lockTables(app.databaseUrl);
  jest.useFakeTimers({ advanceTimers: true, doNotFake: ['nextTick', 'setImmediate', 'Date', 'performance'] });
  const finding = app.blobs.find(id).catch((error: unknown) => error);
  const counting = app.blobs.stats();
  await eventually(async () => expect(await waitingForLocks(app)).toBe(2));

  jest.advanceTimersByTime(60_000);
  jest.useRealTimers();
  expect(await finding).toMatchObject({ code: 'database_unavailable' });
  await unlock();
  expect((await counting).blobs).toBe(1);
});
