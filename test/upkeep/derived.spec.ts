import { expect, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasManyBlobs, MemoryStorage } from 'nestjs-activeblob';
import { keysOf } from '../storage/storage-helpers.js';
import type { AppSetup } from '../support/app.js';
import { png, text } from '../support/files.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { DAY, letDaysPass, losingQueue } from './upkeep-helpers.js';

@Entity()
class Album {
  @PrimaryKey({ type: 'integer' }) id!: number;

  @HasManyBlobs({
    variants: { small: { resizeToLimit: [8, 8], preprocessed: true }, large: { resizeToLimit: [32, 32] } },
  })
  photos?: Attachment[];
}

const { newApp } = useFreshApps();

/** An album of one photo, one text file and `more`, whose jobs were lost. */
async function appWithAlbum(options: AppSetup['options'] = {}, ...more: ReturnType<typeof text>[]) {
  const app = await newApp({ entities: [Album], options: { queue: losingQueue, ...options } });
  const em = app.em();
  const album = em.create(Album, {});
  await app.attachments.attach(album, 'photos', [await png(), text(), ...more]);
  await em.flush();
  const widths = async () =>
    (await app.sql('select width from active_blob_variants where error is null order by 1')).map(
      (row) => row.width,
    );
  return { app, photo: album.photos![0], widths };
}

test('sweep makes up a lost analysis and a lost preprocessed variant, once', async () => {
  const { app, photo, widths } = await appWithAlbum({ analyze: 'later' });
  expect(await app.blobs.sweep({ dryRun: true })).toMatchObject({ analyzedBlobs: 1, madeVariants: 1 });
  expect((await app.blobs.find(photo.blob.id))!.analyzed).toBe(false);
  expect(await widths()).toEqual([]);

  expect(await app.blobs.sweep()).toMatchObject({ analyzedBlobs: 1, madeVariants: 1, failed: 0 });
  expect((await app.blobs.find(photo.blob.id))!.metadata.width).toBe(64);
  expect(await widths()).toEqual([8]);
  const again = await app.blobs.sweep({ strayOlderThan: 0 });
  expect(again).toMatchObject({ analyzedBlobs: 0, madeVariants: 0, strayObjects: 0 });
});

test('a file that cannot be decoded fails one sweep at most, and analyzeAll tries it again', async () => {
  const broken = { data: (await png()).data.subarray(0, 40), filename: 'broken.png' };
  const { app } = await appWithAlbum({ analyze: 'later' }, broken);
  expect((await app.blobs.sweep()).failed).toBeGreaterThan(0);
  expect(await app.blobs.sweep()).toMatchObject({ failed: 0 });
  expect(await app.blobs.analyzeAll()).toMatchObject({ analyzedBlobs: 0, failed: 1 });
});

test('analyzeAll with `again` refreshes metadata', async () => {
  const { app, photo } = await appWithAlbum();
  await app.sql(`update active_blob_blobs set metadata = '{}'`);
  expect(await app.blobs.analyzeAll()).toMatchObject({ analyzedBlobs: 0 });
  expect(await app.blobs.analyzeAll({ again: true })).toMatchObject({ analyzedBlobs: 2 });
  expect((await app.blobs.find(photo.blob.id))!.metadata.width).toBe(64);
});

test('variants are made by name or all, and dropped by age or all, and their URLs go on working', async () => {
  const { app, photo, widths } = await appWithAlbum();
  await expect(app.blobs.makeVariants({ name: 'huge' })).rejects.toThrow(
    'No slot has a variant named "huge"',
  );
  expect(await app.blobs.makeVariants({ name: 'large' })).toMatchObject({ madeVariants: 1 });
  await letDaysPass(app, 2);
  expect(await app.blobs.makeVariants()).toMatchObject({ madeVariants: 1, failed: 0 });
  const { variants, variantBytes } = await app.blobs.stats();
  expect(variants).toBe(2);
  expect(await widths()).toEqual([8, 32]);

  expect(await app.blobs.dropVariants({ dryRun: true })).toMatchObject({ droppedBytes: variantBytes });
  await app.blobs.dropVariants({ olderThan: DAY });
  expect(await widths()).toEqual([8]);
  await app.blobs.dropVariants();
  expect(await widths()).toEqual([]);
  expect(await app.files()).toHaveLength(2);
  expect((await app.fetch(photo.variant('large').url())).status).toBe(200);
});

test('migrate takes variants along, and verify drops one that is missing', async () => {
  const storage = { default: new MemoryStorage(), next: new MemoryStorage() };
  const { app, photo, widths } = await appWithAlbum({ storage });
  const picture = await app.blobs.download(photo.variant('large'));
  const keys = await keysOf(storage.default);
  const report = await app.blobs.migrate({ from: 'default', to: 'next', wait: 0 });
  expect(report).toMatchObject({ movedBlobs: 2, movedVariants: 1, deletedObjects: 3 });
  expect(await app.blobs.download(photo.variant('large'))).toEqual(picture);
  expect(await keysOf(storage.next)).toEqual(keys);

  expect(await app.blobs.verify()).toMatchObject({ droppedVariants: 0 });
  await storage.next.delete((await app.sql('select id from active_blob_variants'))[0].id);
  expect(await app.blobs.verify()).toMatchObject({ droppedVariants: 1, failed: 0 });
  expect(await widths()).toEqual([]);
});
