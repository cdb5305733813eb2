import { hash } from 'node:crypto';
import { cp, mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { MikroORM } from '@mikro-orm/postgresql';
import type { INestApplication } from '@nestjs/common';
import { AttachmentService, BlobService } from 'nestjs-activeblob';
import pg from 'pg';
import { createDatabase, query, type TestDatabase } from '../support/database.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const { Album, Seat, startFixtureApp } = await import(here('fixture-app.js'));

// Every release must open what each released format version wrote. Fix the code or add a migration, never a fixture.
describe.each(['v1'])('what format %s stored and issued', (version) => {
  let app: INestApplication, database: TestDatabase, folder: string, issued: any;
  const em = () => app.get(MikroORM).em.fork();

  beforeAll(async () => {
    issued = JSON.parse(await readFile(here(`${version}/issued.json`), 'utf8'));
    [database, folder] = [await createDatabase(), await mkdtemp(join(tmpdir(), 'activeblob-test-'))];
    const client = new pg.Client(database.url);
    await client.connect();
    await client.query(await readFile(here(`${version}/database.sql`), 'utf8')).finally(() => client.end());
    await cp(here(`${version}/files`), folder, { recursive: true });
    app = await startFixtureApp(database.url, folder);
  });
  afterAll(async () => {
    await app.close();
    await Promise.all([database.drop(), rm(folder, { recursive: true })]);
  });

  test('needs no change of the tables', async () => {
    expect(await app.get(MikroORM).schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
  });

  test('is whole, and the sweep takes none of it', async () => {
    const blobs = app.get(BlobService);
    const before = await blobs.stats();
    await blobs.sweep();
    expect(await blobs.stats()).toEqual(before);
    expect(await blobs.verify()).toMatchObject({
      checkedBlobs: 5,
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
