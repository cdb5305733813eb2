import { describe, expect, test } from '@jest/globals';
import { Collection } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { StoredBlob } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';
import { text } from '../../support/files.js';
import { exists, reload, savePost } from '../../support/posts.js';

@Entity()
class Contract {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => StoredBlob, { nullable: true, deleteRule: 'restrict' }) restricted?: StoredBlob;
  @ManyToOne(() => StoredBlob, { nullable: true, deleteRule: 'set null' }) nulled?: StoredBlob;
  @ManyToOne(() => StoredBlob, { nullable: true, deleteRule: 'cascade' }) cascaded?: StoredBlob;
  @ManyToMany(() => StoredBlob) listed = new Collection<StoredBlob>(this);
}

const app = useApp({ entities: [Contract] });

describe('a shared blob', () => {
  test("goes with its last attachment, while each attachment's URL goes with that attachment", async () => {
    const file = text();
    const [first, second] = [await savePost(app, { cover: file }), await savePost(app, { cover: file })];
    const { blob } = first.post.cover!;
    const urls = [first.post.cover!.url(), second.post.cover!.url()];

    await app.attachments.purge(first.post, 'cover');
    expect((await app.fetch(urls[0])).status).toBe(404);
    expect((await app.fetch(urls[1])).status).toBe(200);
    await app.attachments.purge(second.post, 'cover');
    expect(await exists(app, blob)).toBe(false);
  });

  test.each(['upload', 'create'] as const)('is held for whoever has just called %s', async (method) => {
    const file = text();
    const other = await savePost(app, { cover: file });
    const mine = await app.blobs[method](file);
    await app.attachments.purge(other.post, 'cover');

    const { post } = await savePost(app, { cover: mine });
    expect(await app.blobs.download(post.cover!)).toEqual(file.data);
  });

  test.each(['restricted', 'nulled', 'cascaded', 'listed'])(
    "is kept by the app's own %s key",
    async (key) => {
      const blob = await app.blobs.create(text());
      const { em, post } = await savePost(app, { cover: blob });
      const contract = em.create(Contract, { [key]: key === 'listed' ? [blob] : blob });
      await em.flush();
      await app.attachments.purge(post, 'cover');

      expect(await exists(app, blob)).toBe(true);
      const loaded: any = await app.em().findOneOrFail(Contract, contract.id, { populate: ['*'] });
      const kept: StoredBlob = key === 'listed' ? loaded.listed[0] : loaded[key];
      expect((await app.fetch(kept.url())).status).toBe(200);
      expect(JSON.stringify(loaded)).toContain(JSON.stringify(blob));
    },
  );

  test('is kept by an attachment that is not committed yet', async () => {
    const other = await savePost(app, { cover: text() });
    const { blob } = other.post.cover!;
    const em = app.em();
    await em.begin();
    const post = em.create(Post, { title: 'Slow' });
    await app.attachments.attach(post, 'cover', blob);
    await em.flush();

    await app.attachments.purge(other.post, 'cover');
    await em.commit();
    expect(await exists(app, (await reload(app, post)).cover!.blob)).toBe(true);
  });

  test('goes when all of its attachments are purged at once', async () => {
    const file = text();
    const posts = await Promise.all(Array.from({ length: 10 }, () => savePost(app, { cover: file })));
    const { blob } = posts[0].post.cover!;
    await Promise.all(posts.map(({ post }) => app.attachments.purge(post, 'cover')));
    expect(await exists(app, blob)).toBe(false);
  });

  test('survives for each duplicate that arrives while it is being purged', async () => {
    const file = text();
    const churn = async () => {
      for (let round = 0; round < 25; round++) {
        const { post } = await savePost(app, { cover: await app.blobs.upload(file) });
        expect(await app.blobs.download(post.cover!)).toEqual(file.data);
        await app.attachments.purge(post, 'cover');
      }
    };
    await Promise.all([churn(), churn(), churn()]);
  });
});

describe('deduplication tells nothing', () => {
  test("a duplicate's answer has the shape of the first, and nothing of its uploader", async () => {
    const file = text('secret-plan.txt');
    const first = (await app.blobs.upload(file)).toJSON();
    const second = (await app.blobs.upload({ ...file, filename: 'mine.txt' })).toJSON();
    const own = {
      filename: 'mine.txt',
      signedId: expect.any(String),
      url: expect.stringMatching(/\/mine\.txt$/),
    };
    expect(second).toEqual({ ...first, ...own });
    expect(Object.keys(second).sort()).toEqual([
      'blobId',
      'contentType',
      'filename',
      'metadata',
      'sha1',
      'signedId',
      'size',
      'type',
      'url',
    ]);
    expect((await app.fetch(second.url!)).headers.get('content-disposition')).not.toContain('secret');
  });

  test("the type that one uploader declares for a text file does not change another's", async () => {
    const csv = await app.blobs.create(text('a.csv', 'a,b\n1,2\n'));
    const plain = await app.blobs.create(text('a.txt', 'a,b\n1,2\n'));
    expect(csv.contentType).toBe('text/csv');
    expect(plain.contentType).toBe('text/plain');
  });
});

describe('a signed id', () => {
  test('can be attached again while its blob exists', async () => {
    const { signedId, blob } = await app.blobs.upload(text());
    const posts = [await savePost(app, { cover: signedId }), await savePost(app, { cover: signedId })];
    expect(posts.map(({ post }) => post.cover!.blob.id)).toEqual([blob.id, blob.id]);
    for (const { post } of posts) await app.attachments.purge(post, 'cover');
    await expect(app.blobs.findSigned(signedId)).rejects.toMatchObject({ code: 'blob_gone', status: 422 });
  });
});
