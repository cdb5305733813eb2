import { describe, expect, test } from '@jest/globals';
import { OptimisticLockError } from '@mikro-orm/core';
import { AfterUpdate, Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Attachment, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';

let updates = 0;
let clock = 0;

@Entity({ abstract: true })
abstract class Filed {
  @Property({ type: 'text', nullable: true }) title?: string;
  @HasManyBlobs({ touch: true }) files?: Attachment[];
  @HasOneBlob() quiet?: Attachment | null;

  @AfterUpdate()
  count() {
    updates++;
  }
}

@Entity()
class Stamped extends Filed {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer', version: true }) version?: number;
  @Property({ type: 'datetime', nullable: true, onUpdate: () => new Date(++clock * 1000) }) updatedAt?: Date;
}

@Entity()
class Versioned extends Filed {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer', version: true }) version?: number;
}

@Entity()
class Generated extends Filed {
  @PrimaryKey({ type: 'integer', generated: 'identity' }) id!: number;
  @Property({ type: 'integer', version: true }) version?: number;
}

@Entity()
class Composite extends Filed {
  @PrimaryKey({ type: 'text' }) region!: string;
  @PrimaryKey({ type: 'integer' }) id!: number;
}

const app = useApp({ entities: [Stamped, Versioned, Generated, Composite] });

async function save(entity: any = Stamped) {
  const em = app.em();
  const record = em.create<any>(
    entity,
    entity === Composite ? { region: "it's ?", id: ++clock } : {},
  ) as Stamped;
  await app.attachments.attach(record, 'files', [text('a', 'a'), text('b', 'b')], { metadata: { alt: 'A' } });
  await em.flush();
  updates = 0;
  const stored = () =>
    app
      .em()
      .findOneOrFail<any>(entity, { id: record.id }, { populate: ['files'] as any }) as Promise<Stamped>;
  return { em, record, stored, files: record.files! };
}
type Case = [string, (saved: Awaited<ReturnType<typeof save>>) => unknown];

test.each<Case>([
  ['attach', ({ record }) => app.attachments.attach(record, 'files', text())],
  [
    'an assigned upload',
    async ({ em, record }) => em.assign(record, { files: [await app.blobs.upload(text())] }),
  ],
  ['a reorder', ({ record, files }) => app.attachments.sync(record, 'files', files.toReversed())],
  ['a sync that removes', ({ record }) => app.attachments.sync(record, 'files', [])],
  ['detach', ({ record }) => app.attachments.detach(record, 'files')],
  ['purge', ({ record, files }) => app.attachments.purge(record, 'files', files[0])],
  ['an edit of the attachment', ({ files }) => (files[0].metadata.alt = 'B')],
  ['em.remove of the attachment', ({ em, files }) => em.remove(files[0])],
  [
    'an attach beside a changed column',
    ({ record }) => app.attachments.attach(Object.assign(record, { title: 'Changed' }), 'files', text()),
  ],
])('%s is one update of the record', async (_, change) => {
  const saved = await save();
  await change(saved);
  await saved.em.flush();
  await saved.em.flush();
  expect(updates).toBe(1);
  for (const record of [saved.record, await saved.stored()]) {
    expect(record.version).toBe(2);
    expect(record.updatedAt).toEqual(new Date(clock * 1000));
  }
});

test.each<Case>([
  ['the same file again', ({ record }) => app.attachments.attach(record, 'files', text('a', 'a'))],
  [
    'a sync of the same list',
    ({ record, files }) => app.attachments.sync(record, 'files', JSON.parse(JSON.stringify(files))),
  ],
  ['a slot without touch', ({ record }) => app.attachments.attach(record, 'quiet', text())],
  [
    'a purge of an unsaved file',
    async ({ record }) =>
      app.attachments.purge(record, 'files', await app.attachments.attach(record, 'files', text())),
  ],
])('%s is no update', async (_, change) => {
  const saved = await save();
  await change(saved);
  await saved.em.flush();
  expect(updates).toBe(0);
  expect((await saved.stored()).version).toBe(1);
});

describe.each([Stamped, Versioned, Generated, Composite])('%p', (entity) => {
  const versionAfter = (count: number) => (entity === Composite ? undefined : 1 + count);

  test('is touched alone and in a batch, and keeps the columns that others have changed', async () => {
    const [{ em, record, stored }, other] = [await save(entity), await save(entity)];
    await app.sql(`update ${entity.name.toLowerCase()} set title = 'Theirs'`);
    await app.attachments.attach(record, 'files', text());
    await em.flush();
    await app.attachments.attach(record, 'files', text());
    await app.attachments.attach(
      (await em.findOneOrFail<any>(entity, { id: other.record.id })) as Stamped,
      'files',
      text(),
    );
    await em.flush();
    expect(updates).toBe(3);
    expect((await stored()).version).toBe(versionAfter(2));
    expect((await stored()).title).toBe('Theirs');
    expect((await stored()).files).toHaveLength(4);
  });

  test('is touched when only its attachment is loaded', async () => {
    const { files, stored } = await save(entity);
    const em = app.em();
    (await em.findOneOrFail(Attachment, files[0].id)).filename = 'renamed';
    await em.remove(em.getReference(Attachment, files[1].id)).flush();
    expect(updates).toBe(1);
    expect((await stored()).version).toBe(versionAfter(1));
  });
});

test('a reference is touched', async () => {
  const { record, stored } = await save();
  const em = app.em();
  await app.attachments.attach(em.getReference(Stamped, record.id), 'files', text());
  await em.flush();
  expect((await stored()).version).toBe(2);
  expect((await stored()).files).toHaveLength(3);
});

test.each<Case>([
  ['attach', ({ em, record }) => app.attachments.attach(record, 'files', text()).then(() => em.flush())],
  ['purge', ({ record }) => app.attachments.purge(record, 'files')],
  ['em.remove', ({ em, files }) => em.remove(files[0]).flush()],
])('%s fails for an outdated version, and changes no file', async (_, change) => {
  const saved = await save();
  await app.sql('update stamped set version = 5 where id = $1', [saved.record.id]);
  await expect(change(saved)).rejects.toThrow(OptimisticLockError);
  expect((await saved.stored()).files).toHaveLength(2);
});

test("purge needs no flush, and leaves the record's other changes for one", async () => {
  const { em, record, stored } = await save();
  record.title = 'Unsaved';
  await app.attachments.purge(record, 'files');
  expect((await stored()).version).toBe(2);
  expect((await stored()).title).toBeNull();
  await em.flush();
  expect((await stored()).title).toBe('Unsaved');
});

test('the update of a purge rolls back with its transaction', async () => {
  const { em, record, stored } = await save();
  await em.begin();
  await app.attachments.purge(record, 'files');
  await em.rollback();
  expect(record.version).toBe(1);
  expect((await stored()).version).toBe(1);
});
