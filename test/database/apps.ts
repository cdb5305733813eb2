import { randomUUID } from 'node:crypto';
import { expect } from '@jest/globals';
import type { AppSetup, TestApp } from '../support/app.js';
import { text } from '../support/files.js';
import { savePost } from '../support/posts.js';

/** Tables in a schema of their own, which `url` reaches only after `setUp`. */
export async function guardedDatabase(newApp: (setup: AppSetup) => Promise<TestApp>) {
  const owner = await newApp({ orm: { schema: 'files' } });
  const [login, role] = ['login', 'role'].map((name) => `${name}_${randomUUID().slice(0, 8)}`);
  await owner.sql(`create role ${role}`);
  await owner.sql(`create role ${login} login noinherit password 'secret' in role ${role}`);
  await owner.sql(`grant usage on schema files to ${role}`);
  await owner.sql(`grant all on all tables in schema files to ${role}`);
  await owner.sql(`grant all on all sequences in schema files to ${role}`);
  const url = Object.assign(new URL(owner.databaseUrl), { username: login, password: 'secret' }).href;
  return { owner, url, login, setUp: `set role ${role}; set search_path to files` };
}

export async function expectWorking(app: TestApp) {
  const { post } = await savePost(app, { cover: text('a.txt', 'hello') });
  expect(await (await app.fetch(post.cover!.url())).text()).toBe('hello');
  expect(await app.blobs.sweep()).toMatchObject({ failed: 0, orphanedAttachments: 0 });
  await app.attachments.purge(post, 'cover');
  expect(await app.files()).toEqual([]);
  expect(app.logs).toEqual([]);
}
