import { expect, test } from '@jest/globals';
import { text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { expectWorking, guardedDatabase } from './apps.js';
import { withHook, withSearchPath } from './orm-options.js';

const { newApp } = useFreshApps();

test("the pool has the role and search path of the app's connection hook", async () => {
  const { url, setUp } = await guardedDatabase(newApp);
  await expectWorking(await newApp({ databaseUrl: url, orm: withHook(setUp) }));
});

test("the pool has the search path of the driver's options", async () => {
  const { databaseUrl } = await newApp({ orm: { schema: 'files' } });
  await expectWorking(await newApp({ databaseUrl, orm: withSearchPath('files') }));
});

test('whatever else the hook sets is set on the pool', async () => {
  const app = await newApp({ orm: withHook(`set app.tenant = 'acme'`) });
  await app.sql(`alter table active_blob_blobs add tenant text default current_setting('app.tenant', true)`);
  await app.blobs.create(text());
  expect(await app.sql('select tenant from active_blob_blobs')).toEqual([{ tenant: 'acme' }]);
});

test("the pool reads committed rows, whatever the app's default", async () => {
  const app = await newApp({
    orm: withHook(`set default_transaction_isolation = 'serializable'`),
  });
  await app.sql(
    `alter table active_blob_blobs add level text default current_setting('transaction_isolation')`,
  );
  await app.blobs.create(text());
  expect(await app.sql('select level from active_blob_blobs')).toEqual([{ level: 'read committed' }]);
});

test('an app starts while its database refuses it, and works once it does not', async () => {
  const { owner, url, login, setUp } = await guardedDatabase(newApp);
  await owner.sql(`alter role ${login} nologin`);
  const app = await newApp({
    databaseUrl: url,
    orm: { ...withHook(setUp), ensureDatabase: false, connect: false },
  });
  await owner.sql(`alter role ${login} login`);
  await expectWorking(app);
});
