// Writes what this release stores and issues, for a new format version: node test/formats/write-fixture.js v3
import { hash } from 'node:crypto';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { IsolationLevel, MikroORM, TransactionContext } from '@mikro-orm/postgresql';
import { AttachmentService, BlobService } from 'nestjs-activeblob';
import sharp from 'sharp';
import { startPostgres } from '../../sample/src/postgres/index.ts';
import { Album, CENTURY, Seat, startFixtureApp, TENANT } from './fixture-app.js';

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
  const downloads = [];
  for (const url of [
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
  ]) {
    const response = await fetch(base + url);
    const headers = ['content-type', 'content-disposition', 'etag'].map((name) => [
      name,
      response.headers.get(name),
    ]);
    downloads.push({
      url,
      headers: Object.fromEntries(headers),
      sha256: hash('sha256', await response.bytes()),
    });
  }
  const signedIds = [
    used,
    staged,
    { signedId: held.signedId, filename: held.filename, content: String(await blobs.download(held)) },
  ];
  const otherScope = { blobId: ofOtherScope.blob.id, signedId: ofOtherScope.signedId };
  return { records: { album, seat }, downloads, signedIds, otherScope, usage: await blobs.usage(TENANT) };
}

async function dump(orm) {
  const statements = [await orm.schema.getCreateSchemaSQL({ wrap: false })];
  for (const table of TABLES) {
    const insert = `select format('insert into ${table} select * from json_populate_record(null::${table}, %L);', row_to_json(t)) as line from ${table} t`;
    statements.push(...(await orm.em.getConnection().execute(insert)).map(({ line }) => line));
  }
  return `${statements.join('\n')}\nselect setval('album_id_seq', 1);\n`;
}

/** The dump has a reservation without a blob, as a process leaves it that is killed in a transaction. */
async function dumpDuringUpload(app) {
  const orm = app.get(MikroORM);
  const em = orm.em.fork();
  await em.begin({ isolationLevel: IsolationLevel.REPEATABLE_READ });
  const upload = () => app.get(BlobService).create({ ...text('lost.txt', 'Lost'), scope: 'initech' });
  await TransactionContext.create(em, upload);
  return dump(orm).finally(() => em.rollback());
}

const folder = join(import.meta.dirname, process.argv[2]);
await mkdir(folder); // fails if it exists: a released fixture is never rewritten
const scratch = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
const postgres = await startPostgres(scratch);
try {
  const app = await startFixtureApp(postgres.url, join(folder, 'files'), () => TENANT);
  await app.get(MikroORM).schema.create();
  await writeFile(join(folder, 'issued.json'), `${JSON.stringify(await fill(app), null, 2)}\n`);
  await writeFile(join(folder, 'database.sql'), await dumpDuringUpload(app));
  await app.close();
} finally {
  await postgres.stop();
  await rm(scratch, { recursive: true, force: true });
}
