import { describe, expect, test } from '@jest/globals';
import { serialize, wrap } from '@mikro-orm/core';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { ClassSerializerInterceptor } from '@nestjs/common';
import { Exclude, instanceToPlain } from 'class-transformer';
import { Attachment, HasManyBlobs, HasOneBlob, type SlotOptions } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { png, text } from '../support/files.js';

let hook: NonNullable<SlotOptions['json']>;

@Entity({ tableName: 'albums' })
class Album {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @HasOneBlob({ json: (json, attachment) => hook(json, attachment) })
  cover?: Attachment | null;

  @HasManyBlobs({ json: (json, attachment) => hook(json, attachment) })
  photos?: Attachment[];

  @HasOneBlob()
  plain?: Attachment | null;

  @HasOneBlob({ json: (async (_, attachment) => (await Promise.resolve(attachment)).toJSON()) as never })
  slow?: Attachment | null;
}

const app = useApp({
  entities: [Album],
  options: {
    json: ({ sha1: _sha1, blobId: _blobId, ...rest }, file) => ({ ...rest, extension: file.extension }),
  },
});

const CUSTOM = { alt: 'A harbour', note: 'internal' };
const overHttp = (value: unknown) => JSON.parse(JSON.stringify(value));
const load = async (id: number, em = app.em()) => app.attachments.load(await em.findOneOrFail(Album, id));

async function saveAlbum() {
  const em = app.em();
  const album = em.create(Album, {});
  const upload = await app.blobs.upload(await png());
  for (const slot of ['cover', 'photos', 'plain'] as const)
    await app.attachments.attach(album, slot, upload, { metadata: CUSTOM });
  await em.flush();
  return load(album.id);
}

describe.each<[string, (album: Album) => any]>([
  ['JSON.stringify', overHttp],
  ['toObject', (album) => wrap(album).toObject()],
  ['toJSON', (album) => wrap(album).toJSON()],
  ['toPOJO', (album) => wrap(album).toPOJO()],
  ['serialize', (album) => serialize(album)],
  [
    'ClassSerializerInterceptor',
    (album) =>
      overHttp(
        new ClassSerializerInterceptor(
          {},
          {
            transformerPackage: { classToPlain: instanceToPlain } as never,
          },
        ).serialize(album, {}),
      ),
  ],
])('%s', (_, toJson) => {
  test("uses the slot's json, and else the module's", async () => {
    hook = ({ size }, { position }) => ({ bytes: size, position });
    const album = await saveAlbum();
    const { cover, photos, plain } = toJson(album);
    expect(cover).toEqual({ bytes: album.cover!.size, position: 0 });
    expect(photos).toEqual([cover]);
    expect(plain).toMatchObject({ filename: 'photo.png', extension: 'png', custom: CUSTOM });
    expect(plain).not.toHaveProperty('sha1');
  });

  test('takes a result that is not an object', async () => {
    const album = await saveAlbum();
    for (const result of ['text', [1, 2], null]) {
      hook = () => result;
      expect(toJson(album).cover).toEqual(result);
      expect(toJson(album).photos).toEqual([result]);
    }
  });
});

test('class-transformer gives exactly the shaped keys, and applies its options to their values', async () => {
  class Owner {
    name = 'Ada';
    @Exclude() password = 'secret';
  }
  hook = () => ({ owner: new Owner(), more: { _hidden: 1 } });
  const plain = instanceToPlain((await saveAlbum()).cover, { excludePrefixes: ['_'] });
  expect(Object.keys(plain)).toEqual(['owner', 'more']);
  expect(plain).toEqual({ owner: { name: 'Ada' }, more: {} });
});

test('an attachment that is found alone is shaped by its slot, also from the result cache', async () => {
  hook = ({ filename }) => ({ name: filename });
  const { id } = (await saveAlbum()).cover!;
  const find = () => app.em().findOneOrFail(Attachment, id, { cache: 60_000 });
  expect(overHttp(await find())).toEqual({ name: 'photo.png' });
  expect(overHttp(await find())).toEqual({ name: 'photo.png' });
});

test('an attachment that is loaded without the columns that name its slot has no JSON', async () => {
  const { id } = (await saveAlbum()).cover!;
  const partial = await app.em().findOneOrFail(Attachment, id, { fields: ['filename', 'blob.*'] });
  expect(() => JSON.stringify(partial)).toThrow('Add "recordType" and "name" to "fields"');
});

test("the module's json shapes an upload, but not a bare blob", async () => {
  const upload = await app.blobs.upload(text());
  expect(overHttp(upload)).toMatchObject({ signedId: upload.signedId, extension: 'txt' });
  expect(overHttp(upload)).not.toHaveProperty('sha1');
  expect(overHttp(upload.blob).sha1).toBe(upload.blob.sha1);
});

test('what a hook changes in its argument is not changed in the entity', async () => {
  hook = (json) => (delete json.custom.note, delete json.metadata.width, json);
  const cover = (await saveAlbum()).cover!;
  expect(cover.toJSON().custom).toEqual({ alt: CUSTOM.alt });
  expect(cover.metadata).toEqual(CUSTOM);
  expect(cover.blob.metadata.width).toBe(64);
});

test.each<[string, typeof hook]>([
  ['must not serialize the file again', (_, file) => file.toJSON()],
  ['must not return the file itself', (json, file) => ({ ...json, file })],
  ['must not be async', () => Promise.reject(new Error('late'))],
  ['returned nothing', () => undefined],
])('a wrong hook is told that it %s', async (message, wrong) => {
  const album = await saveAlbum();
  hook = wrong;
  expect(() => JSON.stringify(album)).toThrow(`The function in the option "json" ${message}`);
  hook = () => 'fixed';
  expect(overHttp(album.cover)).toBe('fixed');
});

test('an async function is refused before it runs', async () => {
  const album = app.em().create(Album, {});
  await app.attachments.attach(album, 'slow', text());
  expect(() => JSON.stringify(album)).toThrow('must not be async');
});

describe('sync', () => {
  const withoutIds: typeof hook = ({ sha1: _sha1, blobId: _blobId, ...rest }) => rest;
  const onlyAlt: typeof hook = ({ id, custom }) => ({ id, custom: { alt: custom.alt } });
  const customAsMetadata: typeof hook = ({ id, url, custom }) => ({ id, url, metadata: custom });

  async function sendBack(shape: typeof hook, change: (item: any) => any = (item) => item) {
    hook = shape;
    const { id, photos } = await saveAlbum();
    const em = app.em();
    await app.attachments.sync(await load(id, em), 'photos', overHttp(photos).map(change));
    await em.flush();
    return (await load(id)).photos![0];
  }

  test.each<[string, typeof hook]>([
    ['no blobId', withoutIds],
    ['no custom', ({ id, url, metadata }) => ({ id, url, metadata })],
    ['only the keys of an item', ({ id, metadata }) => ({ id, metadata })],
    ['a part of the metadata', ({ id, metadata }) => ({ id, metadata: { width: metadata.width } })],
    ['a part of custom', onlyAlt],
    ['custom as metadata', customAsMetadata],
    ['another filename', ({ id, filename }) => ({ id, filename: filename.toUpperCase() })],
  ])('changes nothing for JSON with %s', async (_, shape) => {
    const photo = await sendBack(shape);
    expect(photo.metadata).toEqual(CUSTOM);
    expect(photo.filename).toBe('photo.png');
  });

  test('keeps custom when the client got the JSON before the analysis', async () => {
    const photo = await sendBack(
      ({ id, url, metadata }) => ({ id, url, metadata }),
      (item) => ({ ...item, metadata: {} }),
    );
    expect(photo.metadata).toEqual(CUSTOM);
  });

  test.each<[string, typeof hook, (item: any) => any, object]>([
    ['custom', withoutIds, (item) => ({ ...item, custom: { alt: 'New' } }), { alt: 'New' }],
    [
      'the shown part of custom',
      onlyAlt,
      (item) => ({ ...item, custom: { alt: 'New' } }),
      { ...CUSTOM, alt: 'New' },
    ],
    [
      'custom under "metadata"',
      customAsMetadata,
      (item) => ({ ...item, metadata: { alt: 'New' } }),
      { alt: 'New' },
    ],
    [
      'the metadata of a plain item',
      withoutIds,
      ({ id }) => ({ id, metadata: { alt: 'New' } }),
      { alt: 'New' },
    ],
    ['the empty metadata of a plain item', withoutIds, ({ id }) => ({ id, metadata: {} }), {}],
  ])('saves a change of %s', async (_, shape, change, expected) => {
    expect((await sendBack(shape, change)).metadata).toEqual(expected);
  });

  test("tells an upload's JSON from an item with metadata", async () => {
    const upload = overHttp(await app.blobs.upload(await png()));
    const [sentBack, described] = await app.attachments.sync(app.em().create(Album, {}), 'photos', [
      upload,
      { signedId: upload.signedId, filename: 'other.png', metadata: CUSTOM },
    ]);
    expect(sentBack.metadata).toEqual({});
    expect(described.metadata).toEqual(CUSTOM);
  });
});
