import { describe, expect, test } from '@jest/globals';
import { Collection, wrap } from '@mikro-orm/core';
import {
  BeforeCreate,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { type Attachment, type BlobUpload, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists, filenames, reload, savePost } from '../support/posts.js';

@Entity()
class Shelf {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @OneToMany(() => Album, 'shelf') albums = new Collection<Album>(this);
}

@Entity()
class Album {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text', nullable: true }) title?: string;
  @ManyToOne(() => Shelf, { nullable: true }) shelf?: Shelf;
  @HasOneBlob({ accept: 'text/plain', maxSize: 100 }) front?: Attachment | BlobUpload | null;
  @HasManyBlobs({ maxCount: 3 }) pages?: (Attachment | BlobUpload)[];
  defaultFront?: () => BlobUpload;

  constructor(front?: BlobUpload) {
    this.front = front;
  }

  @BeforeCreate()
  setDefaultFront() {
    if (this.defaultFront) this.front = this.defaultFront();
  }
}

const app = useApp({ entities: [Shelf, Album] });
const upload = (name: string, content?: string) => app.blobs.upload(text(name, content));
const find = ({ id }: Album, em = app.em()) => em.findOneOrFail(Album, id, { populate: ['front', 'pages'] });
const pagesOf = async (album: Album) => (await find(album)).pages!.map(({ filename }) => filename);

async function saveAlbum() {
  const em = app.em();
  const album = em.create(Album, { front: await upload('old'), pages: [await upload('a')] });
  await em.flush();
  return { em, album };
}

test('em.create attaches uploads with the flush, and ends their holds', async () => {
  const holds = await app.count('uploads');
  const em = app.em();
  const post = em.create(Post, {
    title: 'New',
    cover: await upload('cover'),
    files: [await upload('a'), await upload('b')],
  });
  await em.flush();
  expect(JSON.parse(JSON.stringify(post)).cover.id).toBe((await reload(app, post)).cover!.id);
  expect(await filenames(app, post)).toEqual(['a', 'b']);
  expect(await app.count('uploads')).toBe(holds);
});

test('em.assign compiles for a slot that is declared with Attachment alone', async () => {
  const { em, post } = await savePost(app);
  em.assign(post, { cover: await upload('cover'), files: [await upload('a')] });
  await em.flush();
  expect((await reload(app, post)).cover!.filename).toBe('cover');
  expect(await filenames(app, post)).toEqual(['a']);
});

test.each<[string, (album: Album, front: BlobUpload) => unknown]>([
  ['the property', (album, front) => (album.front = front)],
  ['wrap().assign', (album, front) => wrap(album).assign({ front })],
])('an upload given to %s replaces the file, though nothing else changes', async (_, assign) => {
  const { album: saved } = await saveAlbum();
  const em = app.em();
  assign(await em.findOneOrFail(Album, saved.id), await upload('new'));
  await em.flush();
  expect((await find(saved)).front!.filename).toBe('new');
  expect(await exists(app, saved.front!.blob)).toBe(false);
});

test('uploads reach records from a constructor, nested data, a cascade and a hook', async () => {
  const em = app.em();
  const shelf = em.create(Shelf, { albums: [{ pages: [await upload('nested')] }] });
  const hookUpload = await upload('hook');
  shelf.albums.add(new Album(await upload('cascade')));
  shelf.albums.add(Object.assign(new Album(), { defaultFront: () => hookUpload }));
  await em.flush();
  expect(await pagesOf(shelf.albums[0])).toEqual(['nested']);
  expect((await find(shelf.albums[1])).front!.filename).toBe('cascade');
  expect((await find(shelf.albums[2])).front!.filename).toBe('hook');
});

test.each<[string, (album: Album, page: BlobUpload) => unknown]>([
  ['push', (album, page) => album.pages!.push(page)],
  ['a longer list', (album, page) => (album.pages = [...album.pages!, page])],
  ['a list without the saved files', (album, page) => (album.pages = [page])],
])('%s appends', async (_, assign) => {
  const { em, album } = await saveAlbum();
  assign(album, await upload('b'));
  await em.flush();
  expect(album.pages!.map(({ filename }) => filename)).toEqual(['a', 'b']);
  expect(await pagesOf(album)).toEqual(['a', 'b']);
});

test('a load, a refresh and an attach keep uploads that wait for the flush', async () => {
  const { em, album } = await saveAlbum();
  album.front = await upload('new');
  album.pages!.push(await upload('b'));
  await app.attachments.load(album);
  await em.refresh(album, { populate: ['front', 'pages'] });
  expect((await app.attachments.attach(album, 'pages', text('c'))).filename).toBe('c');
  await em.flush();
  expect((await find(album)).front!.filename).toBe('new');
  expect(await pagesOf(album)).toEqual(['a', 'b', 'c']);
});

test('a later replace or purge wins over an assigned upload', async () => {
  const { em, album } = await saveAlbum();
  em.assign(album, { front: await upload('assigned'), pages: [await upload('b')] });
  await app.attachments.attach(album, 'front', text('attached'));
  await app.attachments.purge(album, 'pages');
  await em.flush();
  expect((await find(album)).front!.filename).toBe('attached');
  expect(await pagesOf(album)).toEqual([]);
});

test('a refused upload rejects the flush, which saves nothing', async () => {
  const { em, album } = await saveAlbum();
  em.assign(album, {
    title: 'Changed',
    pages: [await upload('b')],
    front: await upload('big', 'x'.repeat(101)),
  });
  await expect(em.flush()).rejects.toMatchObject({ code: 'too_large', field: 'front' });
  expect((await find(album)).title).toBeNull();
  expect((await find(album)).front!.filename).toBe('old');
  expect(await pagesOf(album)).toEqual(['a']);
});

test('maxCount includes the saved files of a slot that is not loaded', async () => {
  const { album } = await saveAlbum();
  const em = app.em();
  (await em.findOneOrFail(Album, album.id)).pages = await Promise.all(
    ['b', 'c', 'd'].map((name) => upload(name)),
  );
  await expect(em.flush()).rejects.toMatchObject({ code: 'count_exceeded' });
});

test('an assigned upload rolls back with its transaction', async () => {
  const { em, album } = await saveAlbum();
  await em.begin();
  album.front = await upload('new');
  await em.flush();
  await em.rollback();
  await em.flush();
  expect((await find(album)).front!.filename).toBe('old');
});

test('em.upsert saves an assigned upload, and em.insert refuses it', async () => {
  const album = await app.em().upsert(Object.assign(new Album(await upload('upserted')), { id: 9000 }));
  expect((await find(album)).front!.filename).toBe('upserted');
  await expect(app.em().insert(new Album(await upload('a')))).rejects.toMatchObject({ code: 'misused' });
});

describe('other values', () => {
  const quiet = useApp();
  const warnings = (slot = '') => quiet.logs.filter((line) => line.startsWith(`Post.${slot}`));

  test("the module's and MikroORM's own writes do not warn", async () => {
    const { em, post } = await savePost(quiet, { cover: text(), files: [text(), text()] });
    post.files = [...post.files!, (await quiet.blobs.upload(text())) as any];
    em.create(Post, { title: 'Empty', cover: null, files: [] });
    await em.transactional((inner) => inner.refresh(post, { populate: ['*'] }));
    em.merge(Post, { id: post.id, title: 'Merged', cover: null }, { refresh: true });
    await quiet.attachments.purge(post, 'cover');
    await em.remove(post.files[0]).flush();
    await em.flush();
    expect(warnings()).toEqual([]);
  });

  test('null changes no file, and warns once', async () => {
    const { post: saved } = await savePost(quiet, { cover: text('kept') });
    for (const em of [quiet.em(), quiet.em()]) {
      const post = await em.findOneOrFail(Post, saved.id);
      post.cover = null;
      await em.flush();
      await em.populate(post, ['cover']);
      expect(post.cover).toMatchObject({ filename: 'kept' });
    }
    expect(warnings('cover')).toEqual([expect.stringMatching(/purge.*sync/)]);
  });

  test('a string is not taken as a signed id, and warns', async () => {
    const em = quiet.em();
    const { signedId } = await quiet.blobs.upload(text());
    const post = em.create(Post, { title: 'New', files: [signedId] as any });
    await em.flush();
    expect(await filenames(quiet, post)).toEqual([]);
    expect(warnings('files')).toHaveLength(1);
  });
});
