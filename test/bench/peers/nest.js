// What a Nest user writes by hand: FileInterceptor to disk, SHA-1, one look-up and insert, express.static.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, rename, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { defineEntity, MikroORM, p } from '@mikro-orm/postgresql';
import { Controller, Post, UploadedFile, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FileInterceptor } from '@nestjs/platform-express';

const { PORT, DATABASE_URL, DATA_DIR } = process.env;
const folder = join(DATA_DIR, 'files');
await mkdir(folder, { recursive: true });

const StoredFile = defineEntity({
  name: 'StoredFile',
  properties: { id: p.integer().primary(), sha1: p.text().index(), size: p.integer(), contentType: p.text() },
});
const orm = await MikroORM.init({ clientUrl: DATABASE_URL, entities: [StoredFile] });
await orm.schema.create();

class UploadsController {
  async create({ path, size, mimetype }) {
    const hash = createHash('sha1');
    await pipeline(createReadStream(path), hash);
    const sha1 = hash.digest('hex');

    const em = orm.em.fork();
    let file = await em.findOne(StoredFile, { sha1 });
    if (file) {
      await unlink(path);
    } else {
      await rename(path, join(folder, sha1));
      file = em.create(StoredFile, { sha1, size, contentType: mimetype });
      await em.flush();
    }
    return { id: file.id, sha1, size, url: `/files/${sha1}` };
  }
}

// Decorators, called by hand, so that this file runs without a build.
const { prototype } = UploadsController;
const handler = [prototype, 'create', Object.getOwnPropertyDescriptor(prototype, 'create')];
UploadedFile()(prototype, 'create', 0);
UseInterceptors(FileInterceptor('file', { dest: join(DATA_DIR, 'tmp') }))(...handler);
Post()(...handler);
Controller('uploads')(UploadsController);

const app = await NestFactory.create(
  { module: class PeerModule {}, controllers: [UploadsController] },
  { logger: ['error'] },
);
app.useStaticAssets(folder, { prefix: '/files' });
await app.listen(PORT, '127.0.0.1');
