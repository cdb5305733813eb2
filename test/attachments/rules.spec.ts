import { describe, expect, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { exists } from '../support/posts.js';

@Entity()
class Profile {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasOneBlob({ accept: ['image/*'], minWidth: 20, maxHeight: 50 }) avatar?: Attachment | null;
  @HasOneBlob({ minSize: 10, maxSize: '1KB' }) note?: Attachment | null;
  @HasOneBlob({ validate: async (blob) => blob.metadata.width === blob.metadata.height || 'Not square.' })
  logo?: Attachment | null;
  @HasOneBlob({ dependent: 'detach' }) archive?: Attachment | null;
  @HasOneBlob({ maxWidth: 100 }) scan?: Attachment | null;
  @HasManyBlobs({ maxCount: 2, accept: '.txt' }) papers?: Attachment[];
}

// Rules on dimensions must hold without inline analysis too.
const app = useApp({ entities: [Profile], options: { analyze: 'later' } });
const arrivals = {
  bytes: async (file) => file,
  'an upload': (file) => app.blobs.upload(file),
  'a blob': (file) => app.blobs.create(file),
  'a signed id': async (file) => (await app.blobs.upload(file)).signedId,
};

describe.each(Object.entries(arrivals))('a file that arrives as %s', (_, arrive) => {
  test.each<[any, () => any, number, string]>([
    ['avatar', () => text('a.png', '<html><body>Hi</body></html>'), 415, 'not image/*'],
    ['avatar', () => png(19, 20), 422, '19x20 pixels; it must be at least 20 wide'],
    ['avatar', () => png(20, 51), 422, 'at most 50 high'],
    ['note', () => text('a', 'short'), 422, 'smaller than 10 B'],
    ['note', () => text('a', 'x'.repeat(1025)), 413, 'larger than 1 KiB'],
    ['logo', () => png(20, 30), 422, 'Not square.'],
  ])('is refused by %s (case %#)', async (field, make, status, reason) => {
    const profile = app.em().create(Profile, {});
    await expect(app.attachments.attach(profile, field, await arrive(await make()))).rejects.toMatchObject({
      status,
      field,
      message: expect.stringContaining(reason),
    });
    expect(await app.attachments.isAttached(profile, field)).toBe(false);
  });

  test('is taken at the limits', async () => {
    const profile = app.em().create(Profile, {});
    await app.attachments.attach(profile, 'avatar', await arrive(await png(20, 50)));
    await app.attachments.attach(profile, 'note', await arrive(text('a', 'x'.repeat(1024))));
    await app.attachments.attach(profile, 'logo', await arrive(await png(20, 20)));
    expect(profile.avatar!.blob.metadata.height).toBe(50);
    expect(profile.note!.size).toBe(1024);
    expect(profile.logo!.extension).toBe('png');
  });
});

test('a list with one refused file attaches none, and stores none', async () => {
  const profile = app.em().create(Profile, {});
  const before = await app.count('blobs');
  await expect(app.attachments.attach(profile, 'papers', [text(), await png()])).rejects.toMatchObject({
    status: 415,
  });
  await expect(app.attachments.attach(profile, 'papers', [text(), text(), text()])).rejects.toThrow(
    'at most 2 files',
  );
  expect(profile.papers).toEqual([]);
  expect(await app.count('blobs')).toEqual(before);
});

test('maxCount holds against a request that saw fewer files', async () => {
  const [first, second] = [app.em(), app.em()];
  const profile = first.create(Profile, {});
  await first.flush();
  await app.attachments.attach(await second.findOneOrFail(Profile, profile.id), 'papers', text());
  await app.attachments.attach(profile, 'papers', [text(), text()]);
  await first.flush();
  await expect(second.flush()).rejects.toMatchObject({ code: 'count_exceeded', field: 'papers' });
});

test("dependent: 'detach' keeps the blobs of a replaced file and of a removed record", async () => {
  const em = app.em();
  const profile = em.create(Profile, {});
  const attached: Attachment[] = [];
  for (const file of [text(), text()]) {
    attached.push(await app.attachments.attach(profile, 'archive', file));
    await em.flush();
  }
  await em.remove(profile).flush();
  for (const { blob, id } of attached) {
    expect(await exists(app, blob)).toBe(true);
    expect(await app.sql('select id from active_blob_attachments where id = $1', [id])).toEqual([]);
  }
});

test.each([
  [{ maxSize: '10 bananas' }, /Thing\.file: "maxSize" is wrong: use a number of bytes/],
  [{ accept: ['image'] }, /"accept\.0" is wrong/],
  [{ maxCount: 2 }, /"maxCount" is wrong: there is no such option/],
  [{ variants: { thumb: { resize: [1, 1] } } }, /variant "thumb".*resize/],
])('the slot options %j are refused where they are declared', (options, message) => {
  class Thing {
    file?: Attachment;
  }
  expect(() => HasOneBlob(options as never)(Thing.prototype, 'file')).toThrow(message);
});

test('a drawing that no decoder reads passes a rule on dimensions, unless the slot is for images', async () => {
  const wmf = { data: Buffer.from('d7cdc69a'.padEnd(200, '0'), 'hex'), filename: 'plan.wmf' };
  const profile = app.em().create(Profile, {});
  await app.attachments.attach(profile, 'scan', wmf);
  expect(profile.scan!.blob.contentType).toBe('image/wmf');
  expect(profile.scan!.representable).toBe(false);
  await expect(app.attachments.attach(profile, 'avatar', wmf)).rejects.toMatchObject({
    code: 'invalid_dimensions',
  });
});
