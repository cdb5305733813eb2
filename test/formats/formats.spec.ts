import { hash } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { MikroORM } from '@mikro-orm/postgresql';
import type { INestApplication } from '@nestjs/common';
import { AttachmentService, BlobService } from 'nestjs-activeblob';
import { query, type TestDatabase } from '../support/database.js';
import { useFixture } from './use-fixture.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const { Album, Seat, startFixtureApp, TENANT } = await import(here('fixture-app.js'));

// Every release must open what each released format version wrote. Fix the code or add a migration, never a fixture.
describe.each([
  { version: 'v1', checkedBlobs: 5, scope: undefined },
  { version: 'v2', checkedBlobs: 6, scope: () => TENANT },
])('what format $version stored and issued', ({ version, checkedBlobs, scope }) => {
  let app: INestApplication, database: TestDatabase, issued: any;
  const em = () => app.get(MikroORM).em.fork();
  const fixture = useFixture(version, (url, path) => startFixtureApp(url, path, scope));
  beforeAll(() => void ({ app, database, issued } = fixture));

  test('needs no change of the tables', async () => {
    expect(await app.get(MikroORM).schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
  });

  test('is whole, and the sweep takes none of it', async () => {
    const blobs = app.get(BlobService);
    const before = await blobs.stats();
    await blobs.sweep();
    expect(await blobs.stats()).toEqual(before);
    expect(await blobs.verify()).toMatchObject({
      checkedBlobs,
      damagedBlobs: 0,
      droppedVariants: 0,
      failed: 0,
    });
  });

  test('loads with the same JSON', async () => {
    const records = {
      album: await em().findOneOrFail<object>(Album, { id: 1 }),
      seat: await em().findOneOrFail<object>(Seat, { number: 7 }),
    };
    for (const record of Object.values(records)) await app.get(AttachmentService).load(record);
    expect(JSON.parse(JSON.stringify(records))).toMatchObject(issued.records);
  });

  test('answers its URLs, from the variants that are stored', async () => {
    expect(issued.downloads).toHaveLength(10);
    for (const { url, headers, sha256 } of issued.downloads) {
      const response = await fetch((await app.getUrl()) + url);
      expect(Object.fromEntries(response.headers)).toMatchObject(headers);
      expect(hash('sha256', Buffer.from(await response.arrayBuffer()))).toBe(sha256);
    }
    expect(await query(database.url, 'select from active_blob_variants')).toHaveLength(2);
  });

  test('deduplicates against new uploads', async () => {
    const blob = await app.get(BlobService).create({ data: Buffer.from('a,b\n1,2\n'), filename: 'new.csv' });
    expect(blob.id).toBe(issued.records.seat.ticket.blobId);
  });

  test('attaches its signed ids', async () => {
    const manager = em();
    const album: any = manager.create<object>(Album, {});
    await app.get(AttachmentService).attach(
      album,
      'files',
      issued.signedIds.map(({ signedId }: any) => signedId),
    );
    await manager.flush();
    expect(album.files).toHaveLength(3);
    for (const [at, { filename, content }] of issued.signedIds.entries()) {
      const file = album.files[at];
      expect(file.filename).toEqual(filename);
      expect(String(await app.get(BlobService).download(file))).toEqual(content);
    }
  });

  test('has keys that the sweep knows for its own, once their rows are gone', async () => {
    await query(database.url, 'delete from active_blob_variants');
    expect(await app.get(BlobService).sweep({ strayOlderThan: 0 })).toMatchObject({ strayObjects: 2 });
  });
});

describe('what format v2 added', () => {
  let scope: string;
  const fixture = useFixture('v2', (url, path) => startFixtureApp(url, path, () => scope));
  const blobs = () => fixture.app.get(BlobService);

  async function attachIn(name: string, signedId: string) {
    scope = name;
    const album: any = fixture.app.get(MikroORM).em.fork().create<object>(Album, {});
    await fixture.app.get(AttachmentService).attach(album, 'files', signedId);
    return album;
  }

  test('has the usage of each scope under its name', async () => {
    const { scopes } = await blobs().stats();
    expect(Object.keys(scopes!).sort()).toEqual([TENANT, 'globex']);
    expect(scopes![TENANT]).toMatchObject(fixture.issued.usage);
    expect(await blobs().usage(TENANT)).toEqual(fixture.issued.usage);
    expect(await blobs().usage('globex')).toEqual({ bytes: 8, blobs: 1 });
  });

  test('has a reservation that the sweep frees', async () => {
    expect(await blobs().usage('initech')).toEqual({ bytes: 4, blobs: 1 });
    expect(await blobs().sweep({ strayOlderThan: 0 })).toMatchObject({ recountedScopes: 1, failed: 0 });
    expect(await blobs().usage('initech')).toEqual({ bytes: 0, blobs: 0 });
  });

  test('accepts a signed id in its own scope alone', async () => {
    const { signedIds, otherScope } = fixture.issued;
    for (const { signedId } of signedIds)
      await expect(attachIn('globex', signedId)).rejects.toMatchObject({ code: 'invalid_signed_id' });
    expect((await attachIn('globex', otherScope.signedId)).files[0].blob.id).toBe(otherScope.blobId);
  });

  test('counts a pending direct upload for the scope that declared it', async () => {
    const { signedIds, usage } = fixture.issued;
    const { signedId, content } = signedIds.find(({ filename }: any) => filename === 'staged.txt');
    await attachIn(TENANT, signedId);
    expect(await blobs().usage(TENANT)).toEqual({
      bytes: usage.bytes + content.length,
      blobs: usage.blobs + 1,
    });
  });

  test('knows when an attachment was created', async () => {
    const album: any = await fixture.app.get(MikroORM).em.fork().findOneOrFail<object>(Album, { id: 1 });
    await fixture.app.get(AttachmentService).load(album);
    expect(album.cover.createdAt.toISOString()).toBe(fixture.issued.records.album.cover.createdAt);
  });
});
