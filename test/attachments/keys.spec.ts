import { expect, test } from '@jest/globals';
import { PrimaryKeyProp } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists, reload, savePost } from '../support/posts.js';

@Entity()
class Page {
  [PrimaryKeyProp]?: 'slug';
  @PrimaryKey({ type: 'text' }) slug!: string;
  @HasOneBlob() file?: Attachment | null;
}

@Entity()
class Edition {
  [PrimaryKeyProp]?: ['post', 'locale', 'day'];
  @ManyToOne(() => Post, { primary: true }) post!: Post;
  @PrimaryKey({ type: 'text' }) locale!: string;
  @PrimaryKey({ type: 'datetime' }) day!: Date;
  @HasOneBlob() file?: Attachment | null;
}

@Entity()
class Slide {
  @PrimaryKey({ type: 'integer', autoincrement: false }) id!: number;
  @HasManyBlobs() files?: Attachment[];
}

const app = useApp({ entities: [Page, Edition, Slide] });

test('attachments follow a record whose primary key changes, so the sweep leaves them', async () => {
  const em = app.em();
  const page = em.create(Page, { slug: 'old' });
  const { id } = await app.attachments.attach(page, 'file', text());
  await em.flush();
  page.slug = 'new';
  await em.flush();

  expect(await app.blobs.sweep()).toMatchObject({ orphanedAttachments: 0 });
  expect((await app.attachments.load(await app.em().findOneOrFail(Page, 'new'))).file?.id).toBe(id);
});

test('a part of a composite key may change in the flush that replaces the file', async () => {
  const em = app.em();
  const edition = em.create(Edition, { post: new Post(), locale: 'en', day: new Date() });
  const { blob } = await app.attachments.attach(edition, 'file', text());
  await em.flush();
  await app.attachments.attach(edition, 'file', text('second.txt'));
  edition.locale = 'de';
  await em.flush();

  const found = await app.attachments.load(await app.em().findOneOrFail(Edition, { locale: 'de' }));
  expect(found.file?.filename).toBe('second.txt');
  expect(await exists(app, blob)).toBe(false);
});

test('a record whose removal failed keeps its attachments through later transactions', async () => {
  const { em, post } = await savePost(app, { cover: text() });
  await app.sql(`create table pins (post_id int references posts); insert into pins values (${post.id})`);
  await expect(em.remove(post).flush()).rejects.toThrow('foreign key');

  em.clear();
  await em.transactional(() => undefined);
  await em.begin();
  await em.commit();
  expect((await reload(app, post)).cover?.id).toBe(post.cover!.id);
});

test('a record that takes the key of one removed in the same flush gets none of its files', async () => {
  const em = app.em();
  const page = em.create(Page, { slug: 'reused' });
  const { blob } = await app.attachments.attach(page, 'file', text());
  await em.flush();
  em.remove(page).persist(Object.assign(new Page(), { slug: 'reused' }));
  await em.flush();

  const found = await app.attachments.load(await app.em().findOneOrFail(Page, 'reused'));
  expect(found.file).toBeNull();
  expect(await exists(app, blob)).toBe(false);
});

test('a record that a trigger keeps from being deleted keeps its attachments', async () => {
  const { em, post } = await savePost(app, { cover: text() });
  await app.sql(`create function refuse() returns trigger language plpgsql as 'begin return null; end';
    create trigger soft before delete on posts for each row when (old.id = ${post.id}) execute function refuse()`);
  await em.remove(post).flush();
  expect((await reload(app, post)).cover?.id).toBe(post.cover!.id);
});

test('records that move into the keys of each other in one flush keep their own files', async () => {
  // PostgreSQL checks each row in turn, so the row that frees a key has to come first.
  for (const id of [2, 1]) {
    const em = app.em();
    await app.attachments.attach(em.create(Slide, { id }), 'files', text(`was ${id}`));
    await em.flush();
  }
  const em = app.em();
  await em.transactional(async (inner) => {
    await inner.execute('set local enable_indexscan = off; set local enable_bitmapscan = off');
    for (const slide of await inner.findAll(Slide, { orderBy: { id: 'asc' } })) slide.id++;
  });

  const slides = await app.attachments.load(await app.em().findAll(Slide, { orderBy: { id: 'asc' } }));
  expect(slides.map(({ files }) => files!.map(({ filename }) => filename))).toEqual([['was 1'], ['was 2']]);
});
