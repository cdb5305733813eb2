import { expect, jest, test } from '@jest/globals';
import { MemoryStorage } from 'nestjs-activeblob';
import { NO_IDLE_TIMEOUT, withPgOptions } from '../database/orm-options.js';
import { text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { eventually } from '../support/http.js';
import { letDaysPass } from './upkeep-helpers.js';

const { newApp } = useFreshApps();

/** A storage whose listing takes a while, and counts how many run at once. */
function watchedStorage(mayGoOn?: Promise<unknown>) {
  const storage = new MemoryStorage();
  const listings = { started: 0, running: 0, mostAtOnce: 0 };
  const list = storage.list.bind(storage);
  jest.spyOn(storage, 'list').mockImplementation(async function* () {
    listings.started++;
    listings.mostAtOnce = Math.max(listings.mostAtOnce, ++listings.running);
    await mayGoOn;
    await new Promise((resolve) => setTimeout(resolve, 120));
    listings.running--;
    yield* list();
  });
  return { storage, listings };
}

test('sweeps on a schedule, also with a pool of one connection', async () => {
  const app = await newApp({ options: { sweep: { every: 0.05 }, poolSize: 1 } });
  const old = await app.blobs.create(text());
  await letDaysPass(app, 3);
  const young = await app.blobs.create(text());
  await eventually(async () => expect(await app.blobs.find(old.id)).toBeNull());
  expect(await app.blobs.find(young.id)).not.toBeNull();
});

test('two instances and a call of sweep() take turns', async () => {
  const { storage, listings } = watchedStorage();
  const first = await newApp({ options: { storage } });
  const setup = { databaseUrl: first.databaseUrl, options: { storage, sweep: { every: 0.4 } } };
  await Promise.all([newApp(setup), newApp(setup)]);
  await eventually(() => {
    expect(listings.started).toBeGreaterThan(1);
    expect(listings.running).toBe(1);
  });
  expect(await first.blobs.sweep()).toMatchObject({ failed: 0 });
  expect(listings.mostAtOnce).toBe(1);
});

test('a sweep that fails is logged, and the schedule goes on', async () => {
  const app = await newApp({ options: { sweep: { every: 0.05 } } });
  const blob = await app.blobs.create(text());
  await app.sql('alter table active_blob_attachments rename to away');
  await eventually(() => expect(app.logs.join()).toContain('The scheduled sweep failed'));
  await app.sql('alter table away rename to active_blob_attachments');
  await letDaysPass(app, 3);
  await eventually(async () => expect(await app.blobs.find(blob.id)).toBeNull());
});

test('closing the app ends a running sweep, and leaves no connection', async () => {
  let goOn!: () => void;
  const { storage, listings } = watchedStorage(new Promise<void>((resolve) => (goOn = resolve)));
  const observer = await newApp();
  const databaseUrl = observer.databaseUrl;
  const app = await newApp({
    databaseUrl,
    orm: withPgOptions({ application_name: 'closing', ...NO_IDLE_TIMEOUT }),
    options: { storage, sweep: { every: 0.05 } },
  });
  const connections = () => observer.sql(`select from pg_stat_activity where application_name = 'closing'`);
  await eventually(() => expect(listings.running).toBe(1));
  // The scheduled sweep keeps the lock until closing has stopped this one.
  const waiting = app.blobs
    .sweep()
    .catch((error: unknown) => error)
    .finally(goOn);
  expect(await connections()).not.toEqual([]);

  await app.close();
  expect(listings.running).toBe(0);
  expect(await waiting).toMatchObject({ message: expect.stringContaining('the app is closing') });
  await eventually(async () => expect(await connections()).toEqual([]));
  expect(app.logs).toEqual([]);
});
