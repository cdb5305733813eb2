import { randomUUID } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { BigIntType, defineEntity, EntitySchema, p, PrimaryKeyProp } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type Attachment, declareBlobs, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists } from '../support/posts.js';

@Entity({ abstract: true })
abstract class WithFile {
  @HasOneBlob() file?: Attachment | null;
}

@Entity()
class BigKey extends WithFile {
  @PrimaryKey({ type: new BigIntType('bigint') }) id!: bigint;
}

@Entity()
class UuidKey extends WithFile {
  @PrimaryKey({ type: 'uuid' }) id!: string;
}

@Entity()
class GeneratedUuidKey extends WithFile {
  @PrimaryKey({ type: 'uuid', defaultRaw: 'gen_random_uuid()' }) id!: string;
}

@Entity()
class CompositeKey extends WithFile {
  [PrimaryKeyProp]?: ['post', 'locale', 'day'];
  @ManyToOne(() => Post, { primary: true }) post!: Post;
  @PrimaryKey({ type: 'text' }) locale!: string;
  @PrimaryKey({ type: 'datetime' }) day!: Date;
}

@Entity({ discriminatorColumn: 'kind', tableName: 'animals' })
class Animal extends WithFile {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Entity()
class Dog extends Animal {
  @HasManyBlobs() barks?: Attachment[];
}

@Entity({ schema: '*', tableName: 'invoices' })
class Invoice extends WithFile {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Entity({ tableName: 'renamed' })
class Renamed {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text', nullable: true }) note?: string;
  @HasOneBlob({ recordType: 'original' }) file?: Attachment | null;
}

@Entity({ tableName: 'leaflets' })
class Leaflet extends WithFile {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

const Schema = new EntitySchema({ name: 'Schema', properties: { id: { type: 'integer', primary: true } } });
const Defined = defineEntity({ name: 'Defined', properties: { id: p.integer().primary() } });
declareBlobs(Schema, { file: HasOneBlob() });
declareBlobs(Defined, { file: HasOneBlob() });

const entities = [
  BigKey,
  UuidKey,
  GeneratedUuidKey,
  CompositeKey,
  Animal,
  Dog,
  Invoice,
  Renamed,
  Leaflet,
  Schema,
  Defined,
];
const app = useApp({ entities });

const recordTypes: [string, any, () => object][] = [
  ['a bigint key', BigKey, () => ({ id: 2n ** 60n + BigInt(Math.floor(Math.random() * 1e6)) })],
  ['a UUID given in upper case', UuidKey, () => ({ id: randomUUID().toUpperCase() })],
  ['a UUID that the database gives', GeneratedUuidKey, () => ({})],
  ['a composite key', CompositeKey, () => ({ post: new Post(), locale: 'a","b\\ é?', day: new Date(1e12) })],
  ['single-table inheritance', Dog, () => ({})],
  ['a record type of its own', Renamed, () => ({})],
  ['an EntitySchema', Schema, () => ({})],
  ['defineEntity', Defined, () => ({})],
];

describe.each(recordTypes)('a record with %s', (_, entity, data) => {
  test('attaches when new, loads, is found by its attachment, and purges when removed', async () => {
    const em = app.em();
    const [record] = [em.create<any>(entity, data()), em.create<any>(entity, data())];
    const { id, blob } = await app.attachments.attach(record, 'file', text());
    await em.flush();

    const other = app.em();
    const found = await other.find<any>(entity, app.attachments.whereAttached<any>(entity, 'file'));
    expect(found).toHaveLength(1);
    expect(await other.count<any>(entity, app.attachments.whereMissing<any>(entity, 'file'))).toBe(1);
    await app.attachments.load(found);
    expect(
      JSON.parse(JSON.stringify(found[0], (_, value) => (typeof value === 'bigint' ? `${value}` : value)))
        .file.id,
    ).toBe(id);

    await other.remove(found[0]).flush();
    expect(await exists(app, blob)).toBe(false);
  });
});

test('record types are table names, shared by subclasses', async () => {
  const em = app.em();
  const dog = em.create(Dog, {});
  const renamed = em.create(Renamed, {});
  await app.attachments.attach(dog, 'barks', text());
  await app.attachments.attach(renamed, 'file', text());
  await em.flush();
  expect(dog.barks![0]).toMatchObject({ recordType: 'animals', recordId: `${dog.id}` });
  expect(renamed.file!.recordType).toBe('original');

  const other = app.em();
  await other.remove(other.getReference(Animal, dog.id)).flush();
  expect(await exists(app, dog.barks![0].blob)).toBe(false);
});

test('tenants with a schema each do not share attachments', async () => {
  for (const schema of ['north', 'south']) {
    await app.sql(`create schema ${schema}; create table ${schema}.invoices (id serial primary key)`);
    const em = app.orm.em.fork({ schema });
    await app.attachments.attach(em.create(Invoice, {}), 'file', text(schema));
    await em.flush();
  }
  for (const schema of ['north', 'south']) {
    const invoice = await app.attachments.load(await app.orm.em.fork({ schema }).findOneOrFail(Invoice, 1));
    expect(invoice.file).toMatchObject({ filename: schema, recordType: `${schema}.invoices` });
  }
});

test("an attachment that a tenant's manager has just saved can be changed", async () => {
  await app.sql('create schema east; create table east.invoices (id serial primary key)');
  const em = app.orm.em.fork({ schema: 'east' });
  const attachment = await app.attachments.attach(em.create(Invoice, {}), 'file', text());
  await em.flush();
  attachment.filename = 'changed';
  await em.flush();
  const found = await app.orm.em.fork({ schema: 'east' }).findOneOrFail(Invoice, 1);
  expect((await app.attachments.load(found)).file?.filename).toBe('changed');
});

test('a partial load can name a slot that has never been used, which then shows in the JSON', async () => {
  await app.sql('insert into leaflets values (1)');
  const leaflet = await app.em().findOneOrFail(Leaflet, 1, { fields: ['id', 'file'] });
  expect(JSON.stringify(await app.attachments.load(leaflet))).toBe('{"id":1,"file":null}');
});

test('slots add no column, also once they have been used', async () => {
  await app.attachments.load(new Post());
  expect(await app.orm.schema.getUpdateSchemaSQL({ wrap: false })).not.toMatch(/posts|active_blob/);
});
