import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { MikroORM } from '@mikro-orm/postgresql';
import { activeBlobEntities } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { filenames, savePost } from '../support/posts.js';

const app = useApp();
const MISUSED = { code: 'misused', message: expect.stringContaining('app.get(MikroORM)') };
const countOf = (title: string) => app.em().count(Post, { title });

describe('em.insert of a record with unsaved files', () => {
  test.each(['insert', 'insertMany'])('is refused by %s, and a flush can still save it', async (method) => {
    const em = app.em();
    const post = em.create(Post, { title: method }, { persist: false });
    await app.attachments.attach(post, 'files', text('a'));

    await expect(method === 'insert' ? em.insert(post) : em.insertMany([post])).rejects.toMatchObject(
      MISUSED,
    );
    expect(await countOf(method)).toBe(0);

    await em.persist(post).flush();
    expect(await filenames(app, post)).toEqual(['a']);
  });

  test('works once the files are taken off again', async () => {
    const em = app.em();
    const post = em.create(Post, { title: 'Bare' }, { persist: false });
    await app.attachments.attach(post, 'files', text());
    await app.attachments.purge(post, 'files');
    await em.insert(post);
    expect(await countOf('Bare')).toBe(1);
  });
});

test.each([
  ['upsert', 9001],
  ['upsertMany', 9002],
])('%s saves the files with the record', async (method, id) => {
  const em = app.em();
  const post = em.create(Post, { id, title: method }, { persist: false });
  await app.attachments.attach(post, 'files', text('a'));
  await (method === 'upsert' ? em.upsert(post) : em.upsertMany([post]));
  expect(await filenames(app, post)).toEqual(['a']);
});

test('a manager saves the files of a record that another manager has loaded', async () => {
  const { post } = await savePost(app);
  await app.attachments.attach(post, 'files', text('a'));
  await app.em().persist(post).flush();
  expect(await filenames(app, post)).toEqual(['a']);
});

test.each([null, undefined, { id: 1 }, Promise.resolve()])(
  'attach refuses %p as a record',
  async (record) => {
    await expect(app.attachments.attach(record as Post, 'cover', text())).rejects.toMatchObject({
      code: 'misused',
    });
  },
);

describe("a seeder's own MikroORM", () => {
  let seeder: Pick<MikroORM, 'em' | 'close'>;
  beforeAll(async () => {
    seeder = await MikroORM.init({ clientUrl: app.databaseUrl, entities: [Post, ...activeBlobEntities] });
  });
  afterAll(() => seeder.close());

  test('cannot flush a new record without its files', async () => {
    const em = seeder.em.fork();
    const seed = async () => {
      await app.attachments.attach(em.create(Post, { title: 'Seeded' }), 'cover', text());
      await em.flush();
    };
    await expect(seed()).rejects.toMatchObject(MISUSED);
    expect(await countOf('Seeded')).toBe(0);
  });

  test('cannot attach to a record that it has loaded', async () => {
    const { post } = await savePost(app);
    const found = await seeder.em.fork().findOneOrFail(Post, post.id);
    await expect(app.attachments.attach(found, 'cover', text())).rejects.toMatchObject(MISUSED);
    await expect(app.attachments.sync(found, 'files', [])).rejects.toMatchObject(MISUSED);
  });
});
