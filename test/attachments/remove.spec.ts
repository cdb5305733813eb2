import { describe, expect, test } from '@jest/globals';
import { ChangeSetType, type FlushEventArgs } from '@mikro-orm/core';
import { Attachment } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists, filenames, reload, savePost } from '../support/posts.js';

const app = useApp();

describe('detach and purge', () => {
  test('create, attach, purge leaves no bytes and no rows', async () => {
    const blob = await app.blobs.create(text());
    const { post } = await savePost(app, { cover: blob });
    await app.attachments.purge(post, 'cover');
    expect(post.cover).toBeNull();
    expect(await app.files()).toEqual([]);
    expect(await app.count('blobs')).toBe(0);
    expect(await app.count('uploads')).toBe(0);
    expect(await app.count('attachments')).toBe(0);
  });

  test('detach keeps the blob', async () => {
    const { post } = await savePost(app, { cover: text() });
    const { blob } = post.cover!;
    await app.attachments.detach(post, 'cover');
    expect(await app.attachments.isAttached(await app.em().findOneOrFail(Post, post.id), 'cover')).toBe(
      false,
    );
    expect(await exists(app, blob)).toBe(true);
  });

  test('remove one attachment of many, by object or id', async () => {
    const { post } = await savePost(app, { files: [text('a'), text('b'), text('c')] });
    const [a, , c] = post.files!;
    await app.attachments.purge(post, 'files', a);
    await app.attachments.purgeLater(post, 'files', c.id);
    expect(post.files!.map(({ filename }) => filename)).toEqual(['b']);
    expect(await filenames(app, post)).toEqual(['b']);
    expect(await exists(app, a.blob)).toBe(false);
    expect(await exists(app, c.blob)).toBe(false);
  });

  test("refuse another record's attachment and anything that is none", async () => {
    const { post } = await savePost(app, { files: [text()] });
    const other = await savePost(app, { files: [text()] });
    for (const wrong of [other.post.files![0], 'no id', '', null, {}, 0]) {
      await expect(app.attachments.purge(post, 'files', wrong as never)).rejects.toMatchObject({
        status: 422,
      });
    }
    expect([...(await filenames(app, post)), ...(await filenames(app, other.post))]).toHaveLength(2);
  });

  test('take back a file that is not saved yet', async () => {
    const { em, post } = await savePost(app, { files: [text('a')] });
    const [b] = await app.attachments.attach(post, 'files', [text('b'), text('c')]);
    await app.attachments.purge(post, 'files', b);
    await em.flush();
    expect(await filenames(app, post)).toEqual(['a', 'c']);
    expect(await exists(app, b.blob)).toBe(false);
  });
});

describe('em.remove', () => {
  test('of a record, also by reference, purges its attachments', async () => {
    const { post } = await savePost(app, { cover: text(), files: [text()] });
    const em = app.em();
    await em.remove(em.getReference(Post, post.id)).flush();
    expect(await exists(app, post.cover!.blob)).toBe(false);
    expect(await exists(app, post.files![0].blob)).toBe(false);
  });

  test('of an attachment purges it', async () => {
    const { post } = await savePost(app, { cover: text() });
    const em = app.em();
    await em.remove(em.getReference(Attachment, post.cover!.id)).flush();
    expect(await exists(app, post.cover!.blob)).toBe(false);
  });

  test('of an attachment takes it out of its record', async () => {
    const { em, post } = await savePost(app, { cover: text(), files: [text('a'), text('b')] });
    await em.remove([post.cover!, post.files![0]]).flush();
    expect(await app.attachments.isAttached(post, 'cover')).toBe(false);
    expect(post.files!.map(({ filename }) => filename)).toEqual(['b']);
  });

  test('that a subscriber turns into a soft delete keeps them', async () => {
    const { post } = await savePost(app, { cover: text() });
    const em = app.orm.em.fork({ cloneEventManager: true });
    em.getEventManager().registerSubscriber({
      onFlush({ uow }: FlushEventArgs) {
        for (const changeSet of uow.getChangeSets()) {
          Object.assign(changeSet, { type: ChangeSetType.UPDATE, payload: { title: 'Deleted' } });
        }
      },
    });
    await em.remove(await em.findOneOrFail(Post, post.id)).flush();
    expect(await reload(app, post)).toMatchObject({ title: 'Deleted', cover: { id: post.cover!.id } });
  });
});
