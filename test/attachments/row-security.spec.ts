import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists, reload } from '../support/posts.js';

const app = useApp();
const role = `role_${randomUUID().slice(0, 8)}`;

// A post's title names its owner. Everybody may read Ann's, and only Bob his own.
beforeAll(() =>
  app.sql(`create role ${role};
    grant all on all tables in schema public to ${role};
    grant all on all sequences in schema public to ${role};
    alter table posts enable row level security;
    create policy own on posts using (title = current_setting('app.user', true));
    create policy shown on posts for select using (title = 'Ann')`),
);

const as = (user: string) => app.orm.em.fork({ session: { role, variables: { 'app.user': user } } });

async function postOf(user: string) {
  const em = as(user);
  const post = em.create(Post, { title: user });
  await app.attachments.attach(post, 'cover', text());
  await em.flush();
  return post;
}

test.each([
  ['hidden', 'Bob'],
  ['read-only', 'Ann'],
])('removing a record that is %s to the user leaves its files', async (_, owner) => {
  const post = await postOf(owner);
  const stranger = as('Eve');
  await stranger.remove(stranger.getReference(Post, post.id)).flush();
  expect((await reload(app, post)).cover?.id).toBe(post.cover!.id);

  const own = as(owner);
  await own.remove(own.getReference(Post, post.id)).flush();
  expect(await exists(app, post.cover!.blob)).toBe(false);
});

test('a flush of attachments alone runs in the session context', async () => {
  const post = await postOf('Bob');
  const stranger = as('Eve');
  await app.attachments.attach(stranger.getReference(Post, post.id), 'cover', text());
  await expect(stranger.flush()).rejects.toMatchObject({ code: 'not_found' });

  const own = as('Bob');
  const { id } = await app.attachments.attach(own.getReference(Post, post.id), 'cover', text());
  await own.flush();
  expect((await reload(app, post)).cover?.id).toBe(id);
});
