import { randomBytes, randomUUID } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { IsolationLevel } from '@mikro-orm/core';
import { createApp, type TestApp, useApp } from '../../support/app.js';
import { png } from '../../support/files.js';
import { form, json, openForm, partHead } from '../../support/http.js';
import { savePost } from '../../support/posts.js';
import { transactionPerRequest } from '../../support/transaction-per-request.js';
import { declaration, fetchAs, fileOf, sendAs, tenantApp, tusCreation } from './tenant-app.js';

const quotas = new Map<string, string | number>();
const quota = async (scope: string) => quotas.get(scope);
const app = useApp(tenantApp({ quota }));
const EXCEEDED = { status: 413, body: { code: 'quota_exceeded' } };

function tenantWith(limit: string | number) {
  const tenant = randomUUID();
  quotas.set(tenant, limit);
  return tenant;
}

const upload = (tenant: string, file: ReturnType<typeof fileOf>, to: TestApp = app) =>
  sendAs(to, tenant, '/posts', form(['file', file]));

test('a scope can be filled to the last byte, and no further', async () => {
  const tenant = tenantWith('1KB');
  expect((await upload(tenant, fileOf(1000))).status).toBe(201);
  const before = await app.files();
  expect(await upload(tenant, fileOf(25))).toMatchObject({
    status: 413,
    body: { code: 'quota_exceeded', field: 'file' },
  });
  expect(await app.files()).toEqual(before);
  expect((await upload(tenant, fileOf(24))).status).toBe(201);
  expect(await app.blobs.usage(tenant)).toEqual({ bytes: 1024, blobs: 2 });
});

test('a duplicate needs no room', async () => {
  const [tenant, file] = [tenantWith(1000), fileOf(1000)];
  const answers = await Promise.all(Array.from({ length: 5 }, () => upload(tenant, file)));
  expect(answers.map(({ status }) => status)).toEqual(Array(5).fill(201));
  expect((await upload(tenant, file)).status).toBe(201);
  expect(await app.blobs.usage(tenant)).toEqual({ bytes: 1000, blobs: 1 });
});

test('a scope without a quota has no limit, and a quota of 0 takes nothing', async () => {
  expect((await upload(randomUUID(), fileOf(5000))).status).toBe(201);
  expect(await upload(tenantWith(0), fileOf(1))).toMatchObject(EXCEEDED);
});

test('an answer of the option that is no size is refused', async () => {
  await expect(app.blobs.create({ ...fileOf(1), scope: tenantWith('lots') })).rejects.toMatchObject({
    code: 'misused',
  });
});

test('variants do not count', async () => {
  const file = await png();
  const scope = tenantWith(file.data.length);
  await app.blobs.process((await app.blobs.create({ ...file, scope })).variant({ resizeToLimit: [8, 8] }));
  expect(await app.blobs.usage(scope)).toEqual({ bytes: file.data.length, blobs: 1 });
});

test('a file is refused while it streams in', async () => {
  const { outgoing, answer } = openForm(`${app.url}/form`, { 'x-tenant': tenantWith('100KB') });
  outgoing.write(partHead('name="file"; filename="endless.bin"'));
  outgoing.write(randomBytes(300_000));
  expect(await answer.finally(() => outgoing.destroy())).toMatchObject(EXCEEDED);
});

test('a direct or resumable upload is refused when it is declared', async () => {
  const tenant = tenantWith(1000);
  await upload(tenant, fileOf(600));
  expect(
    await sendAs(app, tenant, '/blobs/direct-uploads', json(declaration('x'.repeat(401)))),
  ).toMatchObject(EXCEEDED);
  expect(await sendAs(app, tenant, '/blobs/resumable', tusCreation(401))).toMatchObject(EXCEEDED);
  expect((await fetchAs(app, tenant, '/blobs/resumable', tusCreation(400))).status).toBe(201);
});

test('a direct upload whose room was taken meanwhile is refused, and works again after a purge', async () => {
  const scope = tenantWith(10);
  const { body } = await sendAs(app, scope, '/blobs/direct-uploads', json(declaration('direct')));
  await app.fetch(body.direct_upload.url, {
    method: 'PUT',
    headers: body.direct_upload.headers,
    body: 'direct',
  });
  const { post } = await savePost(app, { cover: { ...fileOf(6), scope } });
  const attach = () => sendAs(app, scope, '/attach', json({ signedId: body.signed_id }));

  expect(await attach()).toMatchObject(EXCEEDED);
  await app.attachments.purge(post, 'cover');
  expect(await app.blobs.usage(scope)).toEqual({ bytes: 0, blobs: 0 });
  expect((await attach()).status).toBe(201);
});

test("a copy of another scope's file needs room", async () => {
  const { body } = await upload(randomUUID(), fileOf(100));
  expect(await sendAs(app, tenantWith(99), `/share/${body.postId}`, json({}))).toMatchObject(EXCEEDED);
});

test.each([undefined, IsolationLevel.REPEATABLE_READ])(
  '30 uploads that race in two instances fill the quota exactly (transactions of the second: %s)',
  async (level) => {
    const setup = tenantApp({ quota, storage: app.storage }, level && [transactionPerRequest(level)]);
    const second = await createApp({ ...setup, databaseUrl: app.databaseUrl });
    const [tenant, before] = [tenantWith(1050), await app.files()];
    const racing = Array.from({ length: 30 }, (_, at) => upload(tenant, fileOf(100), at % 2 ? app : second));
    const statuses = (await Promise.all(racing).finally(second.close)).map(({ status }) => status);

    expect(statuses.sort()).toEqual([...Array(10).fill(201), ...Array(20).fill(413)]);
    expect(await app.blobs.usage(tenant)).toEqual({ bytes: 1000, blobs: 10 });
    expect(await app.files()).toHaveLength(before.length + 10);
  },
);

describe('a transaction at repeatable read', () => {
  const options = { isolationLevel: IsolationLevel.REPEATABLE_READ };

  test('gives its room back when it rolls back', async () => {
    const scope = tenantWith(100);
    const transaction = app.em().transactional(async () => {
      await app.blobs.create({ ...fileOf(100), scope });
      throw new Error('Undo');
    }, options);
    await expect(transaction).rejects.toThrow('Undo');
    expect(await app.blobs.usage(scope)).toEqual({ bytes: 0, blobs: 0 });
  });

  test('keeps its room if its commit takes effect, but the answer is lost', async () => {
    const scope = tenantWith(100);
    const second = await createApp({
      ...tenantApp({ quota, storage: app.storage }),
      databaseUrl: app.databaseUrl,
    });
    second.orm.em.getEventManager().registerSubscriber({
      async beforeTransactionCommit({ em, transaction }) {
        await em.getConnection().execute('commit', [], 'run', transaction);
        throw new Error('Injected');
      },
    });
    const transaction = second
      .em()
      .transactional(() => second.blobs.create({ ...fileOf(100), scope }), options);
    await expect(transaction.finally(second.close)).rejects.toThrow('Injected');
    expect((await app.blobs.stats()).scopes![scope].bytes).toBe(100);
    expect(await app.blobs.usage(scope)).toEqual({ bytes: 100, blobs: 1 });
  });

  test("keeps its room while it is open, and blocks neither the scope's other uploads nor the sweep", async () => {
    const scope = tenantWith(100);
    await app.em().transactional(async () => {
      await app.blobs.create({ ...fileOf(60), scope });
      expect(await app.blobs.sweep()).toMatchObject({ recountedScopes: 0, failed: 0 });
      expect(await upload(scope, fileOf(60))).toMatchObject(EXCEEDED);
      expect((await upload(scope, fileOf(40))).status).toBe(201);
    }, options);
    expect(await app.blobs.usage(scope)).toEqual({ bytes: 100, blobs: 2 });
    expect(await app.sql('select from active_blob_scope_reservations')).toEqual([]);
  });
});
