import { describe, expect, test } from '@jest/globals';
import { Attachment, BlobUpload, HasOneBlob, StoredBlob } from 'nestjs-activeblob';
import { fakeAttachment, fakeUpload } from 'nestjs-activeblob/testing';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { png } from '../support/files.js';
import { savePost } from '../support/posts.js';

class Profile {
  @HasOneBlob({ variants: { small: { resizeToLimit: [100, 100], format: 'webp' } } })
  avatar?: Attachment | null;

  @HasOneBlob({ urls: { expiresIn: 60 }, json: ({ filename }) => ({ name: filename }) })
  passport?: Attachment | null;
}

const payloadOf = (url: string) => JSON.parse(Buffer.from(url.split('.')[1], 'base64url').toString());

describe.each([
  { name: 'an upload', fake: fakeUpload, Class: BlobUpload },
  { name: 'an attachment', fake: fakeAttachment, Class: Attachment },
])('$name', ({ fake, Class }) => {
  test('is a real instance, and a photo by default', () => {
    const file = fake();
    expect(file).toBeInstanceOf(Class);
    expect(file.blob).toBeInstanceOf(StoredBlob);
    expect(file.url()).toMatch(/^\/blobs\/[\w.-]+\/photo\.jpg$/);
    expect(JSON.parse(JSON.stringify(file))).toMatchObject({
      filename: 'photo.jpg',
      contentType: 'image/jpeg',
      type: 'image',
      size: 1024,
      metadata: { width: 1600, height: 1200 },
      url: file.url(),
    });
  });

  test.each([
    [{ filename: 'Résumé.pdf' }, { filename: 'Résumé.pdf', contentType: 'application/pdf', type: 'pdf' }],
    [{ contentType: 'video/mp4' }, { filename: 'file.mp4', type: 'video' }],
    [{ filename: 'README' }, { filename: 'README', contentType: 'application/octet-stream', type: 'file' }],
    [{ size: '2KB' }, { size: 2048 }],
    [{ blob: { id: 'b1', type: 'scan' } }, { blobId: 'b1', type: 'scan' }],
    [{ blob: { metadata: { width: 20, height: 10 } } }, { metadata: { width: 20, aspectRatio: 2 } }],
  ])('follows the options %j', (options, json) => {
    expect(fake(options).toJSON()).toMatchObject(json);
  });

  test('has URLs that differ by file, by options and by transform', () => {
    const file = fake();
    const urls = [
      file.url(),
      fake().url(),
      file.url({ disposition: 'attachment' }),
      file.variant({ resizeToLimit: [10, 10] }).url(),
      file.variant({ resizeToLimit: [20, 20] }).url(),
    ];
    expect(new Set(urls).size).toBe(urls.length);
  });

  test('has the named variants of its slot, or those given', () => {
    const avatar = fake({ entity: Profile, slot: 'avatar' });
    expect(avatar.variant('small').url()).toMatch(/\/photo\.webp$/);
    expect(() => avatar.variant('large')).toThrow('The slot has: small');
    const own = fake({ variants: { tiny: { resizeToFill: [8, 8] } } });
    expect(own.variant('tiny').transform).toEqual({ resizeToFill: [8, 8] });
  });

  test("follows the slot's and the module's urls, and the module's json", () => {
    const file = fake({ entity: Profile, slot: 'passport', urls: { disposition: 'attachment' } });
    expect(payloadOf(file.url())).toMatchObject({ x: expect.any(Number), d: 'attachment' });
    expect(payloadOf(file.blob.url())).toHaveProperty('x');
    expect(fake({ json: ({ size }) => ({ size }) }).toJSON()).toEqual({ size: 1024 });
  });

  test('has a srcset that ends at its own width', () => {
    const file = fake({ blob: { metadata: { width: 500, height: 250 } } });
    expect(file.srcset({ widths: [320, 640] })).toMatch(/^\S+ 320w, \S+ 500w$/);
  });

  test.each([
    [{ filename: 'a.pdf' }, true],
    [{ filename: 'a.pdf', blob: { metadata: { encrypted: true } } }, false],
    [{ filename: 'a.mp4' }, true],
    [{ filename: 'a.mp3' }, false],
    [{ filename: 'a.mp3', blob: { metadata: { coverArt: true } } }, true],
    [{ filename: 'a.txt' }, false],
  ])('%j is representable: %s', (options, expected) => {
    expect(fake(options).representable).toBe(expected);
  });

  test.each<[object, string]>([
    [{ name: 'a.png' }, 'there is no such option; use filename'],
    [{ contentType: 'png' }, "'image/png'"],
    [{ slot: 'avatar' }, '"entity" and "slot" together'],
    [{ entity: 'Profile', slot: 'avatar' }, "an entity's class"],
    [{ entity: Profile, slot: 'photo' }, 'its slots: avatar'],
    [{ variants: { small: { resize: 100 } } }, 'variant "small"'],
  ])('refuses the options %j', (options, message) => {
    expect(() => fake(options)).toThrow(message);
  });
});

test("an attachment has the app's own data, its named variants and a time in its JSON", () => {
  const before = Date.now();
  const attachment = fakeAttachment({
    entity: Profile,
    slot: 'avatar',
    metadata: { alt: 'Me' },
    position: 2,
  });
  expect(attachment).toMatchObject({ name: 'avatar', position: 2, metadata: { alt: 'Me' } });
  expect(attachment.createdAt!.getTime()).toBeGreaterThanOrEqual(before);
  expect(attachment.toJSON()).toMatchObject({
    custom: { alt: 'Me' },
    variants: { small: attachment.variant('small').url() },
  });
});

test("an attachment follows its slot's json", () => {
  expect(fakeAttachment({ entity: Profile, slot: 'passport' }).toJSON()).toEqual({ name: 'photo.jpg' });
});

describe('beside a real app', () => {
  const app = useApp();

  test('the JSON of a fake has the keys of a real file', async () => {
    const upload = await app.blobs.upload(await png());
    const { post } = await savePost(app, { cover: await png() });
    const fake = fakeAttachment({ entity: Post, slot: 'cover' }).toJSON();
    expect(Object.keys(fakeUpload().toJSON())).toEqual(Object.keys(upload.toJSON()));
    expect(Object.keys(fake)).toEqual(Object.keys(post.cover!.toJSON()));
    expect(Object.keys(fake.variants)).toEqual(Object.keys(post.cover!.toJSON().variants));
  });

  test("a fake's URL and signed id open nothing, even with the id of a real blob", async () => {
    const { id } = await app.blobs.create(await png());
    const fake = fakeUpload({ blob: { id } });
    expect((await app.fetch(fake.url())).status).toBe(404);
    await expect(savePost(app, { cover: fake.signedId })).rejects.toMatchObject({
      code: 'invalid_signed_id',
    });
  });
});
