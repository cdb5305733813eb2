import { describe, expect, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasOneBlob, MemoryStorage } from 'nestjs-activeblob';
import { useFreshApps } from '../support/fresh-apps.js';
import { snapshot } from '../upkeep/upkeep-helpers.js';
import type { TestApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists, reload, savePost } from '../support/posts.js';

@Entity({ tableName: 'deeds' })
class Deed {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasOneBlob({ dependent: 'detach' }) scan?: Attachment | null;
  @HasOneBlob() draft?: Attachment | null;
}

@Entity()
class Archive {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasOneBlob({ storage: 'cold' }) file?: Attachment | null;
}

const { newApp } = useFreshApps();

async function saveDeed(app: TestApp, file: ReturnType<typeof text>, schema?: string) {
  const em = app.orm.em.fork({ schema });
  const deed = em.create(Deed, {});
  const { blob } = await app.attachments.attach(deed, 'scan', file);
  await em.flush();
  return { app, em, deed, blob };
}
type Saved = Awaited<ReturnType<typeof saveDeed>>;

describe.each<[string, (saved: Saved) => Promise<unknown>]>([
  ['detach', ({ app, deed }) => app.attachments.detach(deed, 'scan')],
  ['a replace', ({ app, em, deed }) => app.attachments.attach(deed, 'scan', text()).then(() => em.flush())],
  ['the removal of its record', ({ em, deed }) => em.remove(deed).flush()],
  ['the removal of its attachment', ({ em, deed }) => em.remove(deed.scan!).flush()],
  ['nativeDelete', ({ em, deed }) => em.nativeDelete(Deed, deed.id)],
])('a blob that is detached by %s', (_, detach) => {
  async function expectKept(saved: Saved) {
    await detach(saved);
    expect(await saved.app.blobs.sweep({ olderThan: 0, dryRun: true })).toMatchObject({ purgedBlobs: 0 });
    await saved.app.blobs.sweep({ olderThan: 0 });
    expect(await exists(saved.app, saved.blob)).toBe(true);
  }

  test('outlives the unused upload that stored it', async () => {
    const [app, file] = [await newApp({ entities: [Deed] }), text()];
    await app.blobs.upload(file);
    await expectKept(await saveDeed(app, file));
  });

  test('outlives an earlier purge that was put off', async () => {
    const [app, file] = [await newApp({ entities: [Deed] }), text()];
    const { post } = await savePost(app, { cover: file });
    await app.blobs.upload(file);
    await app.attachments.purge(post, 'cover');
    await expectKept(await saveDeed(app, file));
  });
});

test.each(['remove', 'nativeDelete'])('a slot that detaches wins over one that purges: %s', async (how) => {
  const app = await newApp({ entities: [Deed] });
  const { em, deed, blob } = await saveDeed(app, text());
  await app.attachments.attach(deed, 'draft', blob);
  await em.flush();
  await (how === 'remove' ? em.remove(deed).flush() : em.nativeDelete(Deed, deed.id));
  await app.blobs.sweep();
  expect(await app.count('attachments')).toBe(0);
  expect(await exists(app, blob)).toBe(true);
});

test("`dependent: 'detach'` holds in a tenant's schema for an entity that names none", async () => {
  const app = await newApp({ entities: [Deed] });
  await app.sql('create schema north; create table north.deeds (id serial primary key)');
  const { em, deed, blob } = await saveDeed(app, text(), 'north');
  await em.remove(deed).flush();
  expect(await app.count('attachments')).toBe(0);
  expect(await exists(app, blob)).toBe(true);
});

test('a detached blob outlives a duplicate that is copied to another storage, or replaced unsaved', async () => {
  const storage = { default: new MemoryStorage(), cold: new MemoryStorage() };
  const [app, file] = [await newApp({ entities: [Archive], options: { storage } }), text()];
  const { em, post } = await savePost(app, { cover: file });
  const { blob } = post.cover!;
  await app.attachments.detach(post, 'cover');

  await app.attachments.attach(em.create(Archive, {}), 'file', await app.blobs.upload(file));
  await app.attachments.attach(post, 'cover', file);
  await app.attachments.attach(post, 'cover', text());
  await em.flush();
  await app.jobsDone();
  expect(await app.blobs.download(blob)).toEqual(file.data);
});

describe('one upload that goes to two records', () => {
  test.each([
    ['upload', 'upload', 0],
    ['upload', 'signedId', 1],
    ['signedId', 'signedId', 0],
  ] as const)(
    'as %s and %s survives a purge of record %i before the other is flushed',
    async (one, two, early) => {
      const [app, file] = [await newApp(), text()];
      const upload = await app.blobs.upload(file);
      const records = [await savePost(app), await savePost(app)];
      for (const [at, form] of [one, two].entries())
        await app.attachments.attach(records[at].post, 'cover', form === 'upload' ? upload : upload.signedId);

      const [first, second] = [records[early], records[1 - early]];
      await first.em.flush();
      await app.attachments.purge(first.post, 'cover');
      await second.em.flush();
      expect(await app.blobs.download((await reload(app, second.post)).cover!)).toEqual(file.data);

      await app.attachments.purge(second.post, 'cover');
      expect(await app.files()).toEqual([]);
    },
  );
});

describe('a file that moves to another record', () => {
  test.each(['attachment', 'blob', 'upload', 'signedId'] as const)(
    'as its %s survives a purge of the old one before the flush',
    async (form) => {
      const [app, file] = [await newApp(), text()];
      const upload = await app.blobs.upload(file);
      const { em, post: old } = await savePost(app, { cover: upload });
      const forms = { attachment: old.cover!, blob: old.cover!.blob, upload, signedId: upload.signedId };

      const post = em.create(Post, { title: 'New' });
      await app.attachments.attach(post, 'cover', forms[form]);
      await app.attachments.purge(old, 'cover');
      await em.flush();
      expect(await app.blobs.download((await reload(app, post)).cover!)).toEqual(file.data);

      await app.attachments.purge(post, 'cover');
      expect(await app.files()).toEqual([]);
      expect(await app.count('uploads')).toBe(0);
    },
  );

  test('leaves no hold if the move is rolled back', async () => {
    const app = await newApp();
    const { post } = await savePost(app, { cover: text() });
    const before = await snapshot(app);
    const move = app.em().transactional(async (em) => {
      await app.attachments.attach(em.create(Post, { title: 'New' }), 'cover', post.cover);
      throw new Error('Undo');
    });
    await expect(move).rejects.toThrow('Undo');
    expect(await snapshot(app)).toEqual(before);
  });
});
