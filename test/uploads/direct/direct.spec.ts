import { hash, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import { MemoryStorage, MirrorStorage } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';
import { png, text } from '../../support/files.js';
import { exists, reload, savePost } from '../../support/posts.js';
import { declare, OPEN, put, stagedFiles, uploadDirectly } from './direct-client.js';

describe('a direct upload to disk', () => {
  const app = useApp({ options: { ...OPEN, limits: { fileSize: '1KB', directFileSize: '2MB' } } });

  it('is attached by its signed id, and leaves only its blob', async () => {
    const file = { data: randomBytes(1_500_000), filename: 'C:\\fakepath\\résumé 日本語.bin' };
    const { signedId } = await uploadDirectly(app, file);
    expect(await app.count('blobs')).toBe(0);

    const { post } = await savePost(app, { cover: signedId });
    const { cover } = await reload(app, post);
    expect(cover!.filename).toBe('résumé 日本語.bin');
    expect(cover!.blob.sha1).toBe(hash('sha1', file.data));
    expect((await app.blobs.download(cover!)).equals(file.data)).toBe(true);
    expect(await app.files()).toEqual([cover!.blob.id]);
    expect(await app.sql('select state from active_blob_uploads')).toEqual([{ state: 'attached' }]);
  });

  it.each([
    ['application/json', '{ "a": 1 }'],
    ['application/x-www-form-urlencoded', 'a=1&b=2'],
    ['', 'no type'],
    ['text/plain', ''],
  ])('keeps the bytes of a file declared as "%s": %j', async (contentType, content) => {
    const { signedId } = await uploadDirectly(app, { ...text('file', content), contentType });
    expect(String(await app.blobs.download(await app.blobs.findSigned(signedId)))).toBe(content);
  });

  it('takes a SHA-256 as the checksum', async () => {
    const file = text();
    const checksum = `sha256:${hash('sha256', file.data, 'base64')}`;
    const { signedId, target } = await uploadDirectly(app, file, file.data, { checksum });
    expect((await put(app, target, text().data)).status).toBe(422);
    expect((await app.blobs.findSigned(signedId)).blob.sha256).toBe(hash('sha256', file.data));
  });

  it('shares the blob of equal bytes, and still asks for them', async () => {
    const file = text();
    const blob = await app.blobs.create(file);
    const { body } = await declare(app, file);
    await expect(app.blobs.findSigned(body.signed_id)).rejects.toMatchObject({ code: 'upload_incomplete' });
    await put(app, body.direct_upload, file.data);
    expect((await app.blobs.findSigned(body.signed_id)).blob.id).toBe(blob.id);
  });

  it('takes its type from its bytes', async () => {
    const { signedId } = await uploadDirectly(app, { ...(await png()), filename: 'a.txt' });
    expect((await app.blobs.findSigned(signedId)).contentType).toBe('image/png');
  });

  it('stores nothing when a slot refuses it, and can go into another', async () => {
    const page = { ...text('a.png', '<!doctype html><script>1</script>'), contentType: 'image/png' };
    const { signedId } = await uploadDirectly(app, page);
    const blobs = await app.count('blobs');
    const attaching = app.attachments.attach(app.em().create(Post, { title: 'a' }), 'photo', signedId);
    await expect(attaching).rejects.toMatchObject({ status: 415, field: 'photo' });
    expect(await app.count('blobs')).toBe(blobs);
    expect((await savePost(app, { cover: signedId })).post.cover!.contentType).toBe('text/html');
  });

  it('can be attached again while its blob exists, and goes with its last attachment', async () => {
    const { signedId } = await uploadDirectly(app, text());
    const posts = [await savePost(app, { cover: signedId }), await savePost(app, { cover: signedId })];
    const { blob } = posts[0].post.cover!;
    for (const { em, post } of posts) {
      expect(await exists(app, blob)).toBe(true);
      await app.attachments.purge(post, 'cover');
      await em.flush();
    }
    expect(await exists(app, blob)).toBe(false);
    await expect(app.blobs.findSigned(signedId)).rejects.toMatchObject({ code: 'blob_gone' });
  });

  it('keeps its signed id when it is replaced before the flush, if others keep the blob', async () => {
    const file = text();
    await savePost(app, { cover: file });
    const { signedId } = await uploadDirectly(app, file);
    const em = app.em();
    const post = em.create(Post, { title: 'a' });
    await app.attachments.attach(post, 'cover', signedId);
    await app.attachments.attach(post, 'cover', text());
    await em.flush();
    await app.jobsDone();
    expect((await app.blobs.findSigned(signedId)).blob.sha1).toBe(hash('sha1', file.data));
  });

  it.each(['read committed', 'repeatable read'] as const)('outlives a rollback in %s', async (level) => {
    const file = text();
    const { signedId } = await uploadDirectly(app, file);
    const failing = app.em().transactional(
      async (em) => {
        await app.attachments.attach(em.create(Post, { title: 'a' }), 'cover', signedId);
        await em.flush();
        throw new Error('rolled back');
      },
      { isolationLevel: level },
    );
    await expect(failing).rejects.toThrow('rolled back');
    expect(await app.blobs.download(await app.blobs.findSigned(signedId))).toEqual(file.data);
    expect(await stagedFiles(app)).toEqual([]);
  });
});

describe('a direct upload to a mirror', () => {
  const [primary, mirror] = [new MemoryStorage(), new MemoryStorage()];
  const app = useApp({ options: { ...OPEN, storage: new MirrorStorage({ primary, mirrors: [mirror] }) } });
  const keysOf = (storage: MemoryStorage) =>
    Readable.from(storage.list())
      .map(({ key }) => key)
      .toArray();

  it('reaches the mirrors once it has been checked', async () => {
    const { signedId } = await uploadDirectly(app, text());
    expect(await keysOf(mirror)).toEqual([]);
    const { blob } = await app.blobs.findSigned(signedId);
    expect(await keysOf(primary)).toEqual([blob.id]);
    expect(await keysOf(mirror)).toEqual([blob.id]);
  });
});
