import { once } from 'node:events';
import { readdir, readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { EntityManager } from '@mikro-orm/postgresql';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { BadRequestException, Controller, Post as HttpPost, UseInterceptors } from '@nestjs/common';
import {
  activeBlobScopeEntities,
  type Attachable,
  type Attachment,
  BlobInterceptor,
  BlobUpload,
  HasOneBlob,
  UploadedBlob,
} from 'nestjs-activeblob';
import { createApp, useApp } from '../../support/app.js';
import { answerOf, eventually, form, json } from '../../support/http.js';
import { quadrants } from '../../support/pictures.js';
import { exists, savePost } from '../../support/posts.js';
import { OPEN, uploadDirectly } from '../../uploads/direct/direct-client.js';
import { uploadWithTus } from '../../uploads/resumable/tus-client.js';
import { createAppWithoutExiftool, SECRET_WORD, tagged } from './exiftool.js';

@Entity({ tableName: 'profiles' })
class Profile {
  @PrimaryKey({ type: 'integer' })
  id!: number;

  @HasOneBlob({ stripMetadata: true })
  photo?: Attachment | BlobUpload | null;
}

@Controller()
class ProfileController {
  constructor(private readonly em: EntityManager) {}

  @HttpPost('profiles')
  @UseInterceptors(BlobInterceptor('photo', { entity: Profile }))
  async create(@UploadedBlob() photo: BlobUpload) {
    const profile = Object.assign(new Profile(), { photo });
    await this.em.persist(profile).flush();
    return profile.photo;
  }

  @HttpPost('failing')
  @UseInterceptors(BlobInterceptor('photo', { entity: Profile }))
  fail() {
    throw new BadRequestException();
  }
}

@Controller()
class PictureController {
  @HttpPost('pictures')
  @UseInterceptors(BlobInterceptor('file', { accept: 'image/*', stripMetadata: true }))
  upload(@UploadedBlob() file: BlobUpload) {
    return file;
  }
}

/** A busy machine must not turn a slow ExifTool into a refusal. */
const limits = { decoderTimeout: 100 };

describe('a slot with stripMetadata', () => {
  const app = useApp({
    entities: [Profile, ...activeBlobScopeEntities],
    controllers: [ProfileController, PictureController],
    options: { ...OPEN, limits, scope: () => undefined, urlSources: { allow: ['127.0.0.1'] } },
  });
  let original: Buffer;
  let photos = 0;
  beforeAll(async () => {
    original = await tagged(quadrants().jpeg().toBuffer());
  });

  /** Photos differ in their JPEG quantization table, so that no two tests share a blob. */
  function photo() {
    const data = Buffer.from(original);
    data[data.indexOf('ffdb0043', 0, 'hex') + 68] = ++photos;
    return { data, filename: 'home.jpg', contentType: 'image/jpeg' };
  }

  async function attach(attachable: Attachable) {
    return app.inRequest(async (em) => {
      const profile = new Profile();
      await app.attachments.attach(profile, 'photo', attachable);
      await em.persist(profile).flush();
      return profile.photo as Attachment;
    });
  }

  async function post(path: string, init: RequestInit) {
    return (await answerOf(app.fetch(path, init))).body;
  }

  async function filesWithSecret() {
    await app.jobsDone();
    const entries = await readdir(app.folder, { recursive: true, withFileTypes: true });
    const paths = entries
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
    const contents = await Promise.all(paths.map((path) => readFile(path)));
    return paths.filter((_, at) => contents[at].includes(SECRET_WORD));
  }

  async function fromUrl() {
    const server = createServer((_, response) => response.setHeader('Connection', 'close').end(photo().data));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/home.jpg`;
    return app.blobs.upload({ url }).finally(() => server.close());
  }

  it.each<[string, () => Promise<{ filename: string }>]>([
    ['a form', () => post('/profiles', form(['photo', photo()]))],
    [
      'a signed id in a body',
      async () => post('/profiles', json({ photo: (await app.blobs.upload(photo())).signedId })),
    ],
    ['a signed id', async () => attach((await app.blobs.upload(photo())).signedId)],
    ['bytes', () => attach(photo())],
    ['a created blob', async () => attach(await app.blobs.create(photo()))],
    [
      'a blob whose given type hides the photo',
      async () =>
        attach(await app.blobs.create({ ...photo(), contentType: 'application/x-own', identify: false })),
    ],
    [
      'a signed id whose given type hides the photo',
      async () => {
        const hidden = { ...photo(), contentType: 'application/octet-stream', identify: false };
        return post('/profiles', json({ photo: (await app.blobs.upload(hidden)).signedId }));
      },
    ],
    ['an upload from a URL', async () => attach(await fromUrl())],
    ['a direct upload', async () => attach((await uploadDirectly(app, photo())).signedId)],
    [
      'a resumable upload',
      async () => attach((await uploadWithTus(`${app.url}/blobs/resumable`, photo())).signedId),
    ],
    [
      'an assigned upload',
      () =>
        app.inRequest(async (em) => {
          const profile = Object.assign(new Profile(), { photo: await app.blobs.upload(photo()) });
          await em.persist(profile).flush();
          return profile.photo;
        }),
    ],
  ])('stores only the stripped photo of %s', async (_, arrive) => {
    const blobs = await app.count('blobs');
    expect((await arrive()).filename).toBe('home.jpg');
    expect(await filesWithSecret()).toEqual([]);
    expect(await app.count('blobs')).toBe(blobs + 1);
  });

  it("counts the copy in the original's scope, in place of the original", async () => {
    const { blob } = await attach(await app.blobs.upload({ ...photo(), scope: 'acme' }));
    await app.jobsDone();
    expect(await app.blobs.usage('acme')).toEqual({ blobs: 1, bytes: blob.size });
  });

  it('keeps the original of a signed id when the request fails, and not the copy', async () => {
    const { signedId } = await app.blobs.upload(photo());
    const blobs = await app.count('blobs');
    expect((await app.fetch('/failing', json({ photo: signedId }))).status).toBe(400);
    expect(await app.count('blobs')).toBe(blobs);
    await attach(signedId);
    expect(await filesWithSecret()).toEqual([]);
  });

  it('takes a blob that another process has stripped as it is', async () => {
    const other = await createApp({
      databaseUrl: app.databaseUrl,
      options: { storage: app.storage, limits },
    });
    const { signedId, blob } = await other.blobs
      .upload({ ...photo(), stripMetadata: true })
      .finally(other.close);
    expect((await attach(signedId)).blob.id).toBe(blob.id);
    await app.jobsDone();
    expect(await exists(app, blob)).toBe(true);
  });

  it.each(['', 'Dear reader'])('takes the blob of the text "%s" as it is', async (text) => {
    const upload = await app.blobs.upload({ data: Buffer.from(text), filename: 'letter.txt' });
    expect((await attach(upload)).blob.id).toBe(upload.blob.id);
  });

  it("copies another record's attachment, and leaves that one as it is", async () => {
    const file = photo();
    const { post } = await savePost(app, { cover: file });
    const copy = await attach(post.cover!);
    await app.jobsDone();
    expect((await app.blobs.download(copy)).includes(SECRET_WORD)).toBe(false);
    expect(await app.blobs.download(post.cover!)).toEqual(file.data);
  });

  it("has a route's rule hand a stripped upload to the handler", async () => {
    const { url } = await post('/pictures', json({ file: (await app.blobs.upload(photo())).signedId }));
    const response = await app.fetch(url);
    expect(response.status).toBe(200);
    expect(await response.text()).not.toContain(SECRET_WORD);
  });

  it('answers 422 with the field, if a picture cannot be stripped', async () => {
    const file = { ...photo(), data: original.subarray(0, 300) };
    const body = await post('/profiles', form(['photo', file]));
    expect(body).toMatchObject({ statusCode: 422, code: 'processing_failed', field: 'photo' });
  });
});

describe('an app with stripMetadata', () => {
  const withoutFfmpeg = { ffmpeg: { ffmpegPath: '/missing/ffmpeg' } };

  it.each([
    ['Profile.photo', { entities: [Profile] }],
    ['PictureController.upload', { controllers: [PictureController] }],
  ])('on %s does not start without ExifTool', async (name, setup) => {
    await expect(createAppWithoutExiftool(setup)).rejects.toThrow(
      new RegExp(`${name} .*npm install exiftool-vendored`),
    );
  });

  it('does not start without ffmpeg, if it takes videos', async () => {
    await expect(createApp({ entities: [Profile], options: withoutFfmpeg })).rejects.toThrow(
      'Install ffmpeg',
    );
  });

  it('starts without ffmpeg, if it takes only pictures', async () => {
    const starting = createApp({ controllers: [PictureController], options: withoutFfmpeg });
    await expect(starting.then((app) => app.close())).resolves.toBeUndefined();
  });

  it('refuses a file at the timeout, and leaves no temporary file', async () => {
    const app = await createApp({ options: { limits: { decoderTimeout: 0.01 } } });
    try {
      const data = await quadrants().jpeg().toBuffer();
      await expect(app.blobs.create({ data, stripMetadata: true })).rejects.toThrow('limits.decoderTimeout');
      // A file that was being created at the timeout is removed only after the refusal.
      await eventually(async () => expect(await app.files()).toEqual([]));
    } finally {
      await app.close();
    }
  });
});
