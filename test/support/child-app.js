// A second process on a test's database and folder. It runs the calls that it is sent, and answers each.
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { activeBlobEntities, ActiveBlobModule, BlobService, FilesystemStorage } from 'nestjs-activeblob';

const { databaseUrl, folder, secret, options } = JSON.parse(process.argv[2]);
const imports = [
  MikroOrmModule.forRoot({ driver: PostgreSqlDriver, clientUrl: databaseUrl, entities: activeBlobEntities }),
  ActiveBlobModule.forRoot({ storage: new FilesystemStorage({ path: folder }), secret, ...options }),
];
const app = await NestFactory.create({ module: class ChildModule {}, imports }, { logger: false });
await app.listen(0, '127.0.0.1');
const blobs = app.get(BlobService);

const calls = {
  async findSigned(signedId) {
    return (await blobs.findSigned(signedId)).blob.id;
  },
  async create(base64, count) {
    const created = await Promise.all(Array.from({ length: count }, () => blobs.create({ base64 })));
    return created.map(({ id }) => id);
  },
  async uploadAndDownload(mebibytes) {
    const before = process.memoryUsage.rss();
    let peak = before;
    const timer = setInterval(() => (peak = Math.max(peak, process.memoryUsage.rss())), 5);
    function* chunks() {
      for (let count = 0; count < mebibytes * 16; count++) yield Buffer.alloc(65_536, 1);
    }
    const upload = await blobs.upload({ stream: ReadableStream.from(chunks()) });
    let size = 0;
    for await (const chunk of await blobs.stream(upload)) size += chunk.length;
    clearInterval(timer);
    return { size, growth: peak - before };
  },
};

process.on('message', async ({ call, parameters }) => process.send(await calls[call](...parameters)));
// No process.exit(): the test waits for the process to end by itself.
process.on('disconnect', () => app.close());
process.send(await app.getUrl());
