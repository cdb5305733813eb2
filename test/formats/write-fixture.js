// Wrote v2. To write the same files with this release, name a new folder: node test/formats/write-fixture.js v4
import { hash } from 'node:crypto';
import { IsolationLevel, MikroORM, TransactionContext } from '@mikro-orm/postgresql';
import { AttachmentService, BlobService } from 'nestjs-activeblob';
import sharp from 'sharp';
import { Album, CENTURY, Seat, startFixtureApp, TENANT } from './fixture-app.js';
import { describeDownloads, dump, writeFixture } from './fixture-writer.js';

const TABLES = [
  'album',
  'seat',
  ...['blobs', 'attachments', 'uploads', 'variants', 'scopes', 'scope_reservations'].map(
    (name) => `active_blob_${name}`,
  ),
];
const text = (filename, content) => ({ data: Buffer.from(content), filename });

async function directUpload(base, filename, content) {
  const blob = {
    filename,
    content_type: 'text/plain',
    byte_size: content.length,
    checksum: hash('md5', content, 'base64'),
  };
  const headers = { 'content-type': 'application/json' };
  const created = await fetch(`${base}/blobs/direct-uploads`, {
    method: 'POST',
    headers,
    body: JSON.stringify({ blob }),
  });
  const { signed_id: signedId, direct_upload: target } = await created.json();
  await fetch(new URL(target.url, base), { method: 'PUT', headers: target.headers, body: content });
  return { signedId, filename, content };
}

async function fill(app) {
  const [blobs, attachments, base] = [app.get(BlobService), app.get(AttachmentService), await app.getUrl()];
  const em = app.get(MikroORM).em.fork();
  const [album, seat] = [em.create(Album, {}), em.create(Seat, { row: 'A,"1"', number: 7 })];
  const photo = await sharp({ create: { width: 40, height: 30, channels: 3, background: '#ff8000' } })
    .png()
    .toBuffer();
  const used = await directUpload(base, 'used.txt', 'A direct upload that was attached.');
  const staged = await directUpload(base, 'staged.txt', 'A direct upload that is still staged.');
  const held = await blobs.upload(text('held.txt', 'An upload that is not attached yet.'));

  await attachments.attach(
    album,
    'cover',
    { data: photo, filename: 'résumé 日本語.png' },
    { metadata: { alt: 'Orange' } },
  );
  await attachments.attach(album, 'files', [
    text('shared.csv', 'a,b\n1,2\n'),
    text('empty.txt', ''),
    used.signedId,
  ]);
  await attachments.attach(seat, 'ticket', text('ticket.csv', 'a,b\n1,2\n'));
  await em.flush();
  const ofOtherScope = await blobs.upload({ ...text('other.csv', 'a,b\n1,2\n'), scope: 'globex' });

  const { cover } = album;
  const downloads = await describeDownloads(base, [
    cover.url(),
    cover.url({ disposition: 'attachment', filename: 'renamed.png', expiresIn: CENTURY, delivery: 'proxy' }),
    cover.variant('thumb').url(),
    cover
      .variant({ rotate: 90, crop: { left: 1, top: 2, width: 9, height: 8 }, encoder: { palette: true } })
      .url(),
    cover.blob.url(),
    held.url(),
    seat.ticket.url(),
    ...album.files.map((file) => file.url()),
  ]);
  const signedIds = [
    used,
    staged,
    { signedId: held.signedId, filename: held.filename, content: String(await blobs.download(held)) },
  ];
  const otherScope = { blobId: ofOtherScope.blob.id, signedId: ofOtherScope.signedId };
  return { records: { album, seat }, downloads, signedIds, otherScope, usage: await blobs.usage(TENANT) };
}

/** The dump has a reservation without a blob, as a process leaves it that is killed in a transaction. */
async function dumpDuringUpload(app) {
  const orm = app.get(MikroORM);
  const em = orm.em.fork();
  await em.begin({ isolationLevel: IsolationLevel.REPEATABLE_READ });
  const upload = () => app.get(BlobService).create({ ...text('lost.txt', 'Lost'), scope: 'initech' });
  await TransactionContext.create(em, upload);
  return dump(orm, TABLES).finally(() => em.rollback());
}

await writeFixture(process.argv[2], {
  start: (url, path) => startFixtureApp(url, path, () => TENANT),
  fill,
  dump: dumpDuringUpload,
});
