import { Readable } from 'node:stream';
import { describe, expect, test } from '@jest/globals';
import { serialize } from '@mikro-orm/core';
import { Attachment } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists, filenames, reload, savePost } from '../support/posts.js';

const app = useApp();

describe('attach', () => {
  test('is saved by the flush of a new record, and not before', async () => {
    const em = app.em();
    const post = new Post();
    const upload = await app.blobs.upload(text('a.txt', 'first'));
    const attachment = await app.attachments.attach(post, 'cover', upload, { metadata: { alt: 'A' } });
    const url = attachment.url();
    expect(post.cover).toBe(attachment);
    expect((await app.fetch(url)).status).toBe(404);

    await em.persist(post).flush();

    expect(await (await app.fetch(url)).text()).toBe('first');
    const { cover } = await reload(app, post);
    expect(cover).toMatchObject({
      id: attachment.id,
      name: 'cover',
      filename: 'a.txt',
      metadata: { alt: 'A' },
    });
    expect(cover!.size).toBe(5);
    expect(cover!.contentType).toBe('text/plain');
    expect(cover!.extension).toBe('txt');
  });

  test('is saved when nothing else of the record changes, also on a reference', async () => {
    const { post } = await savePost(app, { files: [text('a.txt')] });
    const em = app.em();
    await app.attachments.attach(em.getReference(Post, post.id), 'files', text('b.txt'));
    await em.flush();
    expect(await filenames(app, post)).toEqual(['a.txt', 'b.txt']);
  });

  test('takes uploads, signed ids, blobs, attachments and bytes in hand', async () => {
    const other = await savePost(app, { cover: text('attachment.txt') });
    const { post } = await savePost(app, {
      files: [
        await app.blobs.upload(text('upload.txt')),
        (await app.blobs.upload(text('signed.txt'))).signedId,
        await app.blobs.create(text('blob.txt')),
        other.post.cover!,
        text('data.txt'),
        { stream: Readable.from([Buffer.from('streamed')]), filename: 'stream.txt' },
        new File(['a web file'], 'file.txt'),
      ],
    });
    const names = ['upload', 'signed', 'blob', 'attachment', 'data', 'stream', 'file'];
    expect(await filenames(app, post)).toEqual(names.map((name) => `${name}.txt`));
    expect((await reload(app, post)).files!.map(({ position }) => position)).toEqual([0, 1, 2, 3, 4, 5, 6]);
  });

  test('refuses whatever a request body could say, but a signed id', async () => {
    const { post } = await savePost(app, { cover: text() });
    const { blob } = post.cover!;
    const bodies = [
      { path: import.meta.filename },
      { url: app.url },
      { base64: 'aGk=' },
      { data: 'text' },
      { id: blob.id },
      JSON.parse(JSON.stringify(blob)),
      { originalname: 'a', mimetype: 'text/plain', path: import.meta.filename },
      7,
    ];
    for (const body of bodies) {
      await expect(app.attachments.attach(post, 'files', body)).rejects.toMatchObject({
        code: 'invalid_attachment',
      });
    }
    for (const token of [blob.id, blob.sha1, blob.url(), blob.url().split('/')[2]]) {
      await expect(app.attachments.attach(post, 'files', token)).rejects.toMatchObject({
        code: 'invalid_signed_id',
        field: 'files',
      });
    }
  });

  test('replaces a one, whose bytes then go', async () => {
    const { em, post } = await savePost(app, { cover: text('old.txt') });
    const old = post.cover!;
    await app.attachments.attach(post, 'cover', text('new.txt'));
    await em.flush();
    expect((await reload(app, post)).cover!.filename).toBe('new.txt');
    expect(await exists(app, old.blob)).toBe(false);
    expect(await em.findOne(Attachment, old.id)).toBeNull();
  });

  test('leaves nothing of a file that is replaced before the flush', async () => {
    const { em, post } = await savePost(app);
    const first = await app.attachments.attach(post, 'cover', text());
    await app.attachments.attach(post, 'cover', text());
    await em.flush();
    expect(await exists(app, first.blob)).toBe(false);
  });

  test('does nothing for the same blob under the same filename', async () => {
    const file = text('a.txt');
    const { em, post } = await savePost(app, { cover: file, files: [file, file] });
    const ids = [post.cover!.id, post.files![0].id];
    await app.attachments.attach(post, 'cover', file);
    await app.attachments.attach(post, 'files', [file, { ...file, filename: 'b.txt' }]);
    await em.flush();

    const { cover, files } = await reload(app, post);
    expect(cover!.id).toBe(ids[0]);
    expect(files![0].id).toBe(ids[1]);
    expect(await filenames(app, post)).toEqual(['a.txt', 'b.txt']);
    expect(await app.sql('select 1 from active_blob_uploads where blob_id = $1', [cover!.blob.id])).toEqual(
      [],
    );
  });

  test('keeps all files of calls that run at once on one record', async () => {
    const { post: saved } = await savePost(app);
    const em = app.em();
    const post = await em.findOneOrFail(Post, saved.id);
    await Promise.all(['a', 'b', 'c'].map((name) => app.attachments.attach(post, 'files', text(name))));
    await em.flush();
    expect((await filenames(app, post)).sort()).toEqual(['a', 'b', 'c']);
  });

  test('keeps text as text', async () => {
    const filename = 'it\'s $1 ? "quoted" {a,b}.txt';
    const { em, post } = await savePost(app);
    await app.attachments.attach(post, 'cover', text(), { filename, metadata: { alt: '\\? \\u0000 \0 $2' } });
    await em.flush();
    expect((await reload(app, post)).cover).toMatchObject({
      filename,
      metadata: { alt: '\\? \\u0000 \ufffd $2' },
    });
  });

  test('names the slots when given a property that is none', async () => {
    const { post } = await savePost(app);
    await expect(app.attachments.attach(post, 'title' as never, text())).rejects.toThrow(
      'Post has no slot "title" (its slots: cover, files, photo)',
    );
  });
});

describe('the metadata of an attachment', () => {
  async function saveWithAltText(name: 'cover' | 'files' = 'cover') {
    const { em, post } = await savePost(app);
    const attachment = await app.attachments.attach(post, name, text(), { metadata: { alt: 'A harbour' } });
    await em.flush();
    return { em, post, attachment };
  }

  test('moves with it to another record, as a copy', async () => {
    const { em, attachment } = await saveWithAltText();
    const other = em.create(Post, { title: 'Other' });
    await app.attachments.attach(other, 'cover', attachment);
    attachment.metadata.alt = 'Changed afterwards';
    await em.flush();
    expect((await reload(app, other)).cover!.metadata).toEqual({ alt: 'A harbour' });
  });

  test.each([{ title: 'Own' }, {}])('is replaced by %j of the call', async (metadata) => {
    const { em, attachment } = await saveWithAltText();
    const other = em.create(Post, { title: 'Other' });
    await app.attachments.attach(other, 'cover', attachment, { metadata });
    await em.flush();
    expect((await reload(app, other)).cover!.metadata).toEqual(metadata);
  });

  test.each(['cover', 'files'] as const)('is replaced by attaching its file to %s again', async (name) => {
    const { em, post, attachment } = await saveWithAltText(name);
    await app.attachments.attach(post, name, attachment, { metadata: { alt: 'New' } });
    await em.flush();
    expect(attachment.metadata).toEqual({ alt: 'New' });
    expect([(await reload(app, post))[name]].flat()).toMatchObject([
      { id: attachment.id, metadata: { alt: 'New' } },
    ]);
  });

  test('stays if its file is attached again without any', async () => {
    const { em, post, attachment } = await saveWithAltText();
    await app.attachments.attach(post, 'cover', attachment.blob, { filename: attachment.filename });
    await em.flush();
    expect((await reload(app, post)).cover!.metadata).toEqual({ alt: 'A harbour' });
  });

  test('is applied to the same file that another request has attached meanwhile', async () => {
    const [file, { em, post }] = [text(), await savePost(app)];
    await app.attachments.attach(post, 'files', file, { metadata: { alt: 'Late' } });
    const other = app.em();
    await app.attachments.attach(other.getReference(Post, post.id), 'files', file);
    await other.flush();
    await em.flush();
    expect((await reload(app, post)).files).toMatchObject([{ metadata: { alt: 'Late' } }]);
  });
});

test('create warns when equal bytes get two filenames, and upload keeps them apart', async () => {
  await app.inRequest(async (em) => {
    for (const name of ['alice.txt', 'bob.txt']) await app.blobs.create(text(name, 'equal'));
    expect(app.logs).toContainEqual(expect.stringContaining('BlobService.upload()'));

    await app.blobs.upload(text('alice.txt', 'equal'));
    const post = em.create(Post, { title: 'Of Bob' });
    const attachment = await app.attachments.attach(
      post,
      'cover',
      await app.blobs.upload(text('bob.txt', 'equal')),
    );
    expect(attachment.filename).toBe('bob.txt');
  });
});

describe('an attachment', () => {
  test('is in the JSON of its record, with nothing internal', async () => {
    const { post } = await savePost(app, { cover: text('a.txt', 'hello') });
    const cover = {
      id: post.cover!.id,
      blobId: post.cover!.blob.id,
      filename: 'a.txt',
      contentType: 'text/plain',
      size: 5,
      sha1: 'aaf4c61ddcc5e8a2dabede0f3b482cd9aea9434d',
      type: 'file',
      metadata: {},
      url: post.cover!.url(),
      createdAt: expect.any(String),
      custom: {},
      variants: {},
    };
    const json = { id: post.id, title: 'A post', cover, files: [] };
    expect(JSON.parse(JSON.stringify(post))).toEqual(json);
    expect(serialize(await reload(app, post))).toEqual({ ...json, photo: null });
    expect((await app.em().findOneOrFail(Attachment, cover.id)).toJSON()).toEqual(cover);
  });

  test('saves changes to its filename and metadata like any entity', async () => {
    const { em, post } = await savePost(app, { cover: text() });
    post.cover!.filename = 'renamed.txt';
    post.cover!.metadata.alt = 'Later';
    await em.flush();
    expect((await reload(app, post)).cover).toMatchObject({
      filename: 'renamed.txt',
      metadata: { alt: 'Later' },
    });
  });
});
