import { hash, randomUUID } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Attachment, StoredBlob } from 'nestjs-activeblob';
import { createApp, useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { form, json } from '../../support/http.js';
import { exists, savePost } from '../../support/posts.js';
import { declaration, fetchAs, sendAs, tenantApp, tusCreation, tusPatch } from './tenant-app.js';

const app = useApp(tenantApp());
const tenants = () => [randomUUID(), randomUUID()];

async function uploadDirectly(tenant: string, content: string) {
  const { body } = await sendAs(app, tenant, '/blobs/direct-uploads', json(declaration(content)));
  await app.fetch(body.direct_upload.url, {
    method: 'PUT',
    headers: body.direct_upload.headers,
    body: content,
  });
  return body.signed_id as string;
}

async function beginTus(tenant: string, content: string) {
  return (await fetchAs(app, tenant, '/blobs/resumable', tusCreation(content.length))).headers.get(
    'location',
  )!;
}

async function uploadResumably(tenant: string, content: string) {
  const { headers } = await fetchAs(app, tenant, await beginTus(tenant, content), tusPatch(content));
  return headers.get('Upload-Signed-Id')!;
}

const uploadForm = (tenant: string | undefined, content: string, path = '/form') =>
  sendAs(app, tenant, path, form(['file', text('a.txt', content)]));
const attach = (tenant: string | undefined, signedId: string) =>
  sendAs(app, tenant, '/attach', json({ signedId }));

describe('equal bytes', () => {
  test.each<[string, (tenant: string, content: string) => Promise<{ body: any }>]>([
    ['a form', (tenant, content) => uploadForm(tenant, content)],
    ['create', (tenant, content) => sendAs(app, tenant, '/create', json({ content }))],
    ['bytes in hand', (tenant, content) => sendAs(app, tenant, '/bytes', json({ content }))],
    ['a direct upload', async (tenant, content) => attach(tenant, await uploadDirectly(tenant, content))],
    ['a resumable upload', async (tenant, content) => attach(tenant, await uploadResumably(tenant, content))],
  ])('by %s are one blob in each scope', async (_, upload) => {
    const [[acme, globex], content] = [tenants(), randomUUID()];
    const unscoped = await app.blobs.create(text('a.txt', content));
    const [first, again, other] = (
      await Promise.all([acme, acme, globex].map((tenant) => upload(tenant, content)))
    ).map(({ body }) => body);

    expect(first.sha1).toBe(hash('sha1', content));
    expect(again.blobId).toBe(first.blobId);
    expect(new Set([unscoped.id, first.blobId, other.blobId]).size).toBe(3);
    expect(await app.blobs.usage(acme)).toEqual({ bytes: 36, blobs: 1 });
    expect(await app.blobs.usage(globex)).toEqual({ bytes: 36, blobs: 1 });
    const [own, foreign] = await Promise.all([app.fetch(first.url), app.fetch(other.url)]);
    expect(await own.text()).toBe(content);
    expect(own.headers.get('etag')).not.toBe(foreign.headers.get('etag'));
  });

  test("without a scope never find a scope's blob", async () => {
    const file = text();
    const scoped = await app.blobs.create({ ...file, scope: randomUUID() });
    expect((await app.blobs.create(file)).id).not.toBe(scoped.id);
  });

  test('are found by their hash in their own scope alone', async () => {
    const [acme, globex] = tenants();
    const { id, sha1 } = await app.blobs.create({ ...text(), scope: acme });
    expect((await sendAs(app, acme, '/find', json({ sha1 }))).body).toEqual({ blobId: id });
    expect((await sendAs(app, globex, '/find', json({ sha1 }))).body).toEqual({});
  });
});

test('a scoped blob that MikroORM loads has its plain SHA-1', async () => {
  const file = text();
  const { post } = await savePost(app, { cover: { ...file, scope: 'acme' } });
  const sha1 = hash('sha1', file.data);
  expect((await app.em().findOneOrFail(StoredBlob, post.cover!.blob.id)).sha1).toBe(sha1);
  expect((await app.em().findOneOrFail(Attachment, post.cover!.id)).blob.sha1).toBe(sha1);
});

test('a scoped blob keeps its scope when the manager that loaded it is flushed', async () => {
  const file = { ...text(), scope: randomUUID() };
  const { id } = await app.blobs.create(file);
  const em = app.em();
  await em.findOneOrFail(StoredBlob, id);
  await em.flush();
  expect((await app.blobs.create(file)).id).toBe(id);
});

describe('a signed id', () => {
  test.each<[string, (tenant: string, content: string) => Promise<string>]>([
    ['a form', async (tenant, content) => (await uploadForm(tenant, content)).body.signedId],
    ['a direct upload', uploadDirectly],
    ['a resumable upload', uploadResumably],
  ])('of %s is refused in another scope, and in a request without one', async (_, upload) => {
    const [acme, globex] = tenants();
    const signedId = await upload(acme, randomUUID());
    const refusal = { status: 422, body: { code: 'invalid_signed_id' } };

    expect(await attach(globex, signedId)).toMatchObject(refusal);
    expect(await attach(undefined, signedId)).toMatchObject(refusal);
    expect(await sendAs(app, globex, '/form', form(['file', signedId]))).toMatchObject(refusal);
    expect(await app.blobs.usage(globex)).toEqual({ bytes: 0, blobs: 0 });
    expect((await attach(acme, signedId)).status).toBe(201);
  });

  test('can be used by a job, and its blob keeps the scope', async () => {
    const acme = randomUUID();
    await savePost(app, { cover: await uploadDirectly(acme, randomUUID()) });
    expect(await app.blobs.usage(acme)).toEqual({ bytes: 36, blobs: 1 });
  });

  test('without a scope works in any scope, and is not copied', async () => {
    const { signedId, blob } = await app.blobs.upload(text());
    expect((await attach(randomUUID(), signedId)).body.blobId).toBe(blob.id);
  });
});

test("another scope cannot continue a scope's resumable upload", async () => {
  const [acme, globex] = tenants();
  const path = await beginTus(acme, 'text');
  expect((await fetchAs(app, globex, path, tusPatch('evil'))).status).toBe(404);
  expect((await fetchAs(app, acme, path, tusPatch('text'))).status).toBe(204);
});

test("attaching another scope's attachment makes a copy", async () => {
  const [[acme, globex], content] = [tenants(), randomUUID()];
  const { body: original } = await uploadForm(acme, content, '/posts');
  const share = (tenant: string) => sendAs(app, tenant, `/share/${original.postId}`, json({}));

  const { body: copy } = await share(globex);
  expect(copy.blobId).not.toBe(original.blobId);
  expect(copy.filename).toBe('a.txt');
  expect(await (await app.fetch(copy.url)).text()).toBe(content);
  expect(await app.blobs.usage(globex)).toEqual({ bytes: 36, blobs: 1 });
  expect(await exists(app, { id: original.blobId })).toBe(true);
  expect((await share(acme)).body.blobId).toBe(original.blobId);
});

test("a copy of another scope's upload leaves that upload to its own scope", async () => {
  let current = 'globex';
  const worker = await createApp(tenantApp({ scope: () => current }));
  try {
    const upload = await worker.blobs.upload({ ...text(), scope: 'acme' });
    await savePost(worker, { cover: upload });
    await worker.jobsDone();
    current = 'acme';
    expect((await savePost(worker, { cover: upload })).post.cover!.blob.id).toBe(upload.blob.id);
    expect(await worker.blobs.usage('globex')).toEqual({ bytes: 36, blobs: 1 });
  } finally {
    await worker.close();
  }
});

describe('the name of a scope', () => {
  test('may be any string', async () => {
    const file = text();
    const awkward = [
      '',
      ' ',
      '\0',
      '\ud800',
      '\ufffd',
      '__proto__',
      "'; --$1?",
      'Acme',
      'acme ',
      '\u00e9',
      'e\u0301',
      'x'.repeat(20_000),
    ];
    const names = new Set([
      ...awkward,
      ...fc.sample(fc.string({ unit: 'binary' }), { seed: 12, numRuns: 15 }),
    ]);
    for (const scope of names) await app.blobs.create({ ...file, scope });

    const stats = new Map(Object.entries((await app.blobs.stats()).scopes!));
    for (const scope of names) {
      expect(await app.blobs.usage(scope)).toEqual({ bytes: 36, blobs: 1 });
      expect(stats.get(scope)).toMatchObject({ bytes: 36, blobs: 1 });
    }
  });

  test('may be a number, which means its digits', async () => {
    await app.blobs.create({ ...text(), scope: 4711 });
    expect(await app.blobs.usage('4711')).toEqual({ bytes: 36, blobs: 1 });
  });

  test.each([{ id: 1 }, NaN, true])('cannot be %p', async (scope) => {
    await expect(app.blobs.create({ ...text(), scope: scope as never })).rejects.toMatchObject({
      code: 'misused',
    });
  });
});

describe('without the scope entities', () => {
  test('the options stop start-up, and say what to add', async () => {
    await expect(createApp({ options: { scope: () => 'acme' } })).rejects.toThrow(
      '...activeBlobScopeEntities',
    );
  });

  test("a source's scope is refused", async () => {
    const bare = await createApp();
    const creating = bare.blobs.create({ ...text(), scope: 'acme' }).finally(bare.close);
    await expect(creating).rejects.toMatchObject({ code: 'misconfigured' });
  });
});
