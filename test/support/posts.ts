import type { Attachable } from 'nestjs-activeblob';
import type { TestApp } from './app.js';
import { Post } from './entities.js';

/** A saved post with the given files, and the manager that holds it. */
export async function savePost(app: TestApp, files: { cover?: Attachable; files?: Attachable[] } = {}) {
  const em = app.em();
  const post = em.create(Post, { title: 'A post' });
  await app.attachments.attach(post, 'cover', files.cover);
  await app.attachments.attach(post, 'files', files.files);
  await em.flush();
  return { em, post };
}

/** The post as another request would find it. */
export async function reload(app: TestApp, { id }: Post) {
  return app.attachments.load(await app.em().findOneOrFail(Post, id));
}

export async function filenames(app: TestApp, post: Post) {
  return (await reload(app, post)).files!.map(({ filename }) => filename);
}

/** Whether a blob has its row and its bytes, once jobs have run. One without the other fails the test. */
export async function exists(app: TestApp, { id }: { id: string }) {
  await app.jobsDone();
  const hasRow = (await app.blobs.find(id)) !== null;
  const hasBytes = (await app.storage.stat(id)) !== null;
  if (hasRow !== hasBytes)
    throw new Error(`Blob ${id} has ${hasRow ? 'a row but no bytes' : 'bytes but no row'}.`);
  return hasRow;
}
