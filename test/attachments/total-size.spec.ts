import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { type Attachment, BlobFieldsInterceptor, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { answerOf, eventually, form, json, openForm, partHead } from '../support/http.js';

@Entity()
class Folder {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasManyBlobs({ maxTotalSize: '1KB' }) files?: Attachment[];
  @HasManyBlobs() unlimited?: Attachment[];
}

@Controller()
class FoldersController {
  @Post('folders')
  @UseInterceptors(
    BlobFieldsInterceptor(['files', { name: 'rows[][scans]', slot: 'unlimited', maxTotalSize: 100 }], {
      entity: Folder,
    }),
  )
  create() {
    return {};
  }
}

const app = useApp({ entities: [Folder], controllers: [FoldersController] });
const file = (size: number) => ({
  data: randomBytes(size),
  filename: `${size}.bin`,
  contentType: 'application/octet-stream',
});
const TOO_LARGE = {
  code: 'too_large',
  field: 'files',
  message: 'The files are larger than 1 KiB together (maxTotalSize).',
};

async function saved(...sizes: number[]) {
  const em = app.em();
  const folder = em.create(Folder, {});
  await app.attachments.attach(folder, 'unlimited', sizes.map(file));
  await em.flush();
  // The files were attached before the slot got its limit.
  await app.sql(`update active_blob_attachments set name = 'files' where name = 'unlimited'`);
  return find(folder);
}

async function find({ id }: Folder) {
  const em = app.em();
  return { em, folder: await app.attachments.load(await em.findOneOrFail(Folder, id)) };
}

const sizesOf = async (folder: Folder) => (await find(folder)).folder.files!.map(({ size }) => size);

test('attach fills a slot up to its limit, and stores nothing of a list that goes beyond it', async () => {
  const { em, folder } = await saved(1000);
  await app.jobsDone();
  const blobs = await app.count('blobs');
  await expect(app.attachments.attach(folder, 'files', [file(20), file(5)])).rejects.toMatchObject(TOO_LARGE);
  expect(await app.count('blobs')).toBe(blobs);
  await app.attachments.attach(folder, 'files', file(24));
  await em.flush();
  expect(await sizesOf(folder)).toEqual([1000, 24]);
});

test('a blob counts once for each of its names', async () => {
  const { folder } = await saved(600);
  const [kept] = folder.files!;
  await app.attachments.attach(folder, 'files', kept);
  await expect(app.attachments.attach(folder, 'files', kept, { filename: 'copy.bin' })).rejects.toMatchObject(
    TOO_LARGE,
  );
});

test('sync counts the new list only', async () => {
  const { em, folder } = await saved(600, 400);
  const { signedId } = await app.blobs.upload(file(500));
  const [large, small] = folder.files!.map(({ id }) => ({ id }));
  await expect(app.attachments.sync(folder, 'files', [large, { signedId }])).rejects.toMatchObject(TOO_LARGE);
  await app.attachments.sync(folder, 'files', [small, { signedId }]);
  await em.flush();
  expect(await sizesOf(folder)).toEqual([400, 500]);
});

test('assigned uploads are refused by the flush', async () => {
  const { em, folder } = await saved(600);
  em.assign(folder, { files: [await app.blobs.upload(file(500))] });
  await expect(em.flush()).rejects.toMatchObject(TOO_LARGE);
  expect(await sizesOf(folder)).toEqual([600]);
});

test('of concurrent appends, as many succeed as fit', async () => {
  const { folder } = await saved(100);
  const requests = await Promise.all(Array.from({ length: 6 }, () => find(folder)));
  for (const request of requests) await app.attachments.attach(request.folder, 'files', file(300));
  const results = await Promise.allSettled(requests.map(({ em }) => em.flush()));
  expect(results.flatMap((result) => (result.status === 'rejected' ? result.reason.code : []))).toEqual(
    Array(3).fill('too_large'),
  );
  expect(await sizesOf(folder)).toEqual([100, 300, 300, 300]);
});

test('a slot that is over its limit can be reordered and shrink, but not grow', async () => {
  const { em, folder } = await saved(900, 800, 700);
  const [first, second, third] = folder.files!.map(({ id }) => ({ id }));
  await expect(app.attachments.attach(folder, 'files', file(1))).rejects.toMatchObject(TOO_LARGE);
  await app.attachments.sync(folder, 'files', [third, second, first]);
  await em.flush();
  expect(await sizesOf(folder)).toEqual([700, 800, 900]);
  const { signedId } = await app.blobs.upload(file(600));
  await app.attachments.sync(folder, 'files', [third, { signedId }]);
  await em.flush();
  expect(await sizesOf(folder)).toEqual([700, 600]);
});

test('a form is refused before it has ended, and its files are removed', async () => {
  await app.jobsDone();
  const blobs = await app.count('blobs');
  const { outgoing, answer } = openForm(`${app.url}/folders`);
  outgoing.write(`${partHead('name="files"; filename="a.txt"')}${'a'.repeat(1000)}\r\n`);
  outgoing.write(partHead('name="files"; filename="b.txt"') + 'b'.repeat(300_000));
  expect(await answer).toMatchObject({ status: 413, body: TOO_LARGE });
  outgoing.destroy();
  await eventually(async () => expect(await app.count('blobs')).toBe(blobs));
});

test('a form counts files and signed ids together', async () => {
  const { signedId } = await app.blobs.upload(file(1000));
  const send = (size: number) => app.fetch('/folders', form(['files', signedId], ['files', file(size)]));
  expect((await send(25)).status).toBe(413);
  expect((await send(24)).status).toBe(201);
  const other = await app.blobs.upload(file(25));
  expect((await app.fetch('/folders', json({ files: [signedId, other.signedId] }))).status).toBe(413);
});

test("a field's own limit applies to each row", async () => {
  const rows = (...indexes: number[]) =>
    form(...indexes.map((row): [string, any] => [`rows[${row}][scans]`, file(60)]));
  expect((await app.fetch('/folders', rows(0, 1))).status).toBe(201);
  expect((await answerOf(app.fetch('/folders', rows(0, 1, 1)))).body).toMatchObject({
    code: 'too_large',
    field: 'rows[1][scans]',
  });
});

test('a has-one slot does not take the option', () => {
  expect(() => HasOneBlob({ maxTotalSize: 1 } as never)({}, 'file')).toThrow('there is no such option');
});
