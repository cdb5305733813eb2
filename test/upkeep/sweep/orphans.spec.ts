import { randomUUID } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { PrimaryKeyProp } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasOneBlob } from 'nestjs-activeblob';
import type { TestApp } from '../../support/app.js';
import { query } from '../../support/database.js';
import { Post } from '../../support/entities.js';
import { text } from '../../support/files.js';
import { useFreshApps } from '../../support/fresh-apps.js';
import { exists, savePost } from '../../support/posts.js';
import { leaveStray, snapshot } from '../upkeep-helpers.js';

@Entity({ tableName: 'translations' })
class Translation {
  [PrimaryKeyProp]?: ['post', 'locale'];
  @ManyToOne(() => Post, { primary: true, deleteRule: 'cascade' }) post!: Post;
  @PrimaryKey({ type: 'text' }) locale!: string;
  @HasOneBlob() audio?: Attachment | null;
  @HasOneBlob({ dependent: 'detach' }) contract?: Attachment | null;
}

@Entity({ schema: '*', tableName: 'invoices' })
class Invoice {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasOneBlob() file?: Attachment | null;
}

const { newApp } = useFreshApps();

/** Attaches one blob, in SQL, to the records of these ids, whether they exist or not. */
async function attachTo(app: TestApp, recordType: string, recordIds: unknown[]) {
  const { id } = await app.blobs.create(text());
  await app.sql(
    `insert into active_blob_attachments (id, record_type, record_id, name, position, filename, metadata, blob_id)
     select gen_random_uuid(), $1, unnest($2::text[]), 'files', 0, 'a.txt', '{}', $3`,
    [recordType, recordIds, id],
  );
}

test('attachments go after nativeDelete, and so do their blobs unless shared', async () => {
  const app = await newApp();
  const shared = text();
  const { post } = await savePost(app, { cover: text(), files: [shared] });
  const other = await savePost(app, { cover: shared });
  await app.em().nativeDelete(Post, post.id);

  expect(await app.blobs.sweep()).toMatchObject({ orphanedAttachments: 2, purgedBlobs: 1 });
  expect(await exists(app, post.cover!.blob)).toBe(false);
  expect(await app.count('attachments')).toBe(1);
  expect(await app.blobs.download(other.post.cover!)).toEqual(shared.data);
});

test("attachments go after a database cascade, and `dependent: 'detach'` keeps the blob", async () => {
  const app = await newApp({ entities: [Translation] });
  const em = app.em();
  const [gone, kept] = [1, 2].map(() => em.create(Translation, { post: new Post(), locale: 'a","b\\ é' }));
  const audio = await app.attachments.attach(gone, 'audio', text());
  const contract = await app.attachments.attach(gone, 'contract', text());
  await app.attachments.attach(kept, 'audio', text());
  await em.flush();
  await app.sql('delete from posts where id = $1', [gone.post.id]);

  expect(await app.blobs.sweep({ dryRun: true })).toMatchObject({ orphanedAttachments: 2, purgedBlobs: 1 });
  await app.blobs.sweep();
  expect(await exists(app, audio.blob)).toBe(false);
  expect(await exists(app, contract.blob)).toBe(true);
  expect(await app.sql('select id from active_blob_attachments')).toEqual([{ id: kept.audio!.id }]);
});

test.each(['the sweep', 'em.remove'])(
  '%s keeps the blob of a slot that this release does not know',
  async (way) => {
    const next = await newApp({ entities: [Translation] });
    const em = next.em();
    const translation = em.create(Translation, { post: new Post(), locale: 'en' });
    const { blob } = await next.attachments.attach(translation, 'contract', text());
    await em.flush();

    @Entity({ tableName: 'translations' })
    class EarlierTranslation {
      @PrimaryKey({ type: 'integer' }) postId!: number;
      @PrimaryKey({ type: 'text' }) locale!: string;
      @HasOneBlob() audio?: Attachment | null;
    }
    const { databaseUrl, storage } = next;
    const earlier = await newApp({ databaseUrl, entities: [EarlierTranslation], options: { storage } });
    const old = earlier.em();
    if (way === 'em.remove') await old.remove(await old.findAll(EarlierTranslation)).flush();
    else await next.sql('delete from posts');
    await earlier.blobs.sweep();
    expect(await next.count('attachments')).toBe(0);
    expect(await exists(next, blob)).toBe(true);
  },
);

test("each tenant's attachments are checked against its own table, and stay if that is missing", async () => {
  const app = await newApp({ entities: [Invoice] });
  for (const schema of ['north', 'south', 'west']) {
    await app.sql(`create schema ${schema}; create table ${schema}.invoices (id serial primary key)`);
    const em = app.orm.em.fork({ schema });
    await app.attachments.attach(em.create(Invoice, {}), 'file', text(schema));
    await em.flush();
  }
  await app.sql('delete from north.invoices; drop schema west cascade');
  expect(await app.blobs.sweep()).toMatchObject({ failures: [{ subject: 'record type "west.invoices"' }] });
  const left = await app.sql('select filename from active_blob_attachments order by 1');
  expect(left).toEqual([{ filename: 'south' }, { filename: 'west' }]);
});

test('a record type of another app is named and left alone', async () => {
  const app = await newApp();
  await attachTo(app, 'comments', [1]);
  expect(await app.blobs.sweep()).toMatchObject({ unknownRecordTypes: ['comments'], failed: 0 });
  expect(await app.count('attachments')).toBe(1);
});

test('a record whose key PostgreSQL spells another way is not taken for gone', async () => {
  const app = await newApp();
  await app.sql(`insert into posts values (7, ''), (8, '')`);
  await attachTo(app, 'posts', ['007', '8', '9']);
  await app.blobs.sweep();
  const left = await app.sql('select record_id from active_blob_attachments order by 1');
  expect(left).toEqual([{ record_id: '007' }, { record_id: '8' }]);
});

test('a record that row security hides is not taken for gone', async () => {
  const owner = await newApp();
  await savePost(owner, { cover: text() });
  const url = new URL(owner.databaseUrl);
  url.username = url.password = `role_${randomUUID().slice(0, 8)}`;
  await query(
    owner.databaseUrl,
    `create role ${url.username} login password '${url.password}';
     grant all on all tables in schema public to ${url.username};
     alter table posts enable row level security`,
  );
  const app = await newApp({ databaseUrl: url.href });
  const { failures } = await app.blobs.sweep();
  expect(failures).toEqual([
    { subject: 'record type "posts"', message: expect.stringContaining('row-level') },
  ]);
  expect(await owner.count('attachments')).toBe(1);
});

test('blobs stay if row security hides a table with a key to them, and the rest of the sweep is done', async () => {
  const owner = await newApp();
  const url = new URL(owner.databaseUrl);
  url.username = url.password = `role_${randomUUID().slice(0, 8)}`;
  await owner.sql(
    `create table avatars (blob_id uuid references active_blob_blobs on delete cascade);
     alter table avatars enable row level security;
     create role ${url.username} login password '${url.password}';
     grant all on all tables in schema public to ${url.username}`,
  );
  const app = await newApp({ databaseUrl: url.href });
  const blob = await app.blobs.create(text());
  await owner.sql('insert into avatars values ($1)', [blob.id]);
  await leaveStray(app.storage, 2);

  expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({
    strayObjects: 1,
    failures: [{ subject: 'released blobs', message: expect.stringContaining('avatars') }],
  });
  expect(await exists(app, blob)).toBe(true);
});

test('when most of many records are gone, it deletes nothing unless forced', async () => {
  const app = await newApp();
  await app.sql(`insert into posts select n, '' from generate_series(1, 500) n`);
  await attachTo(
    app,
    'posts',
    Array.from({ length: 1200 }, (_, at) => at + 1),
  );
  const before = await snapshot(app);
  await expect(app.blobs.sweep()).rejects.toThrow('700 of 1200 attachments of "posts" have no record');
  expect(await snapshot(app)).toEqual(before);

  expect(await app.blobs.sweep({ force: true })).toMatchObject({ orphanedAttachments: 700 });
  expect(await app.count('attachments')).toBe(500);
});

test("an orphan that the app's own key refers to is a failure, and the rest of the sweep is done", async () => {
  const app = await newApp();
  const [pinned, other] = [await savePost(app, { cover: text() }), await savePost(app, { cover: text() })];
  await app.sql('create table likes (attachment_id uuid references active_blob_attachments)');
  await app.sql('insert into likes values ($1)', [pinned.post.cover!.id]);
  await app.sql('delete from posts');

  expect(await app.blobs.sweep()).toMatchObject({
    orphanedAttachments: 1,
    failures: [{ subject: `attachment ${pinned.post.cover!.id}`, message: expect.stringContaining('likes') }],
  });
  expect(await exists(app, other.post.cover!.blob)).toBe(false);
});
