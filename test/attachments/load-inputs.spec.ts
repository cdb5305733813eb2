import { expect, test } from '@jest/globals';
import { Collection, type Ref, ref, Utils } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { savePost } from '../support/posts.js';

@Entity()
class Digest {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Post, { ref: true }) lead!: Ref<Post>;
  @ManyToMany(() => Post) posts = new Collection<Post>(this);
}

const app = useApp({ entities: [Digest] });

async function findDigest(populate: boolean) {
  const { em, post } = await savePost(app, { cover: text('cover.txt') });
  const digest = em.create(Digest, { lead: ref(post), posts: [post] });
  await em.flush();
  return app.em().findOneOrFail(Digest, digest.id, { populate: populate ? ['lead', 'posts'] : [] });
}

test.each([true, false])('load takes a Ref, alone or in a list (populated: %s)', async (populate) => {
  const [{ lead }, other] = [await findDigest(populate), await findDigest(populate)];
  expect(await app.attachments.load(lead, 'cover')).toBe(lead);
  await app.attachments.load([other.lead], 'cover');
  expect(lead.unwrap().cover?.filename).toBe('cover.txt');
  expect(other.lead.unwrap().cover?.filename).toBe('cover.txt');
});

test.each([true, false])('load takes a Collection (populated: %s)', async (populate) => {
  const { posts } = await findDigest(populate);
  expect(await app.attachments.load(posts, 'cover')).toBe(posts);
  expect(posts[0].cover?.filename).toBe('cover.txt');
});

test('load takes a Cursor and a Set', async () => {
  const { post } = await savePost(app, { cover: text('cover.txt'), files: [text('file.txt')] });
  const options = { first: 1, orderBy: { id: 'desc' } } as const;
  // MikroORM 6 takes the options as a third argument.
  const parameters = (Utils.getORMVersion().startsWith('6') ? [{}, options] : [options]) as [typeof options];
  const cursor = await app.attachments.load(await app.em().findByCursor(Post, ...parameters), 'cover');
  await app.attachments.load(new Set(cursor.items), 'files');
  expect(cursor.items).toMatchObject([
    { id: post.id, cover: { filename: 'cover.txt' }, files: [{ filename: 'file.txt' }] },
  ]);
});

test('load skips null and undefined', async () => {
  const { post } = await savePost(app, { cover: text('cover.txt') });
  expect(await app.attachments.load(await app.em().findOne(Post, -1), 'cover')).toBeNull();
  const [, found] = await app.attachments.load(
    [null, await app.em().findOne(Post, post.id), undefined],
    'cover',
  );
  expect(found?.cover?.filename).toBe('cover.txt');
});

test.each([
  [{ id: 1 }, 'a plain object'],
  [Promise.resolve([]), 'an instance of Promise'],
  [[[], 0], 'a number'],
  ['1', 'a string'],
])('load refuses %p', async (value, description) => {
  await expect(app.attachments.load(value as object)).rejects.toMatchObject({
    code: 'misused',
    message: expect.stringContaining(description),
  });
});
