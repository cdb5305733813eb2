import { describe, expect, test } from '@jest/globals';
import { Cascade, Collection } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  ManyToMany,
  ManyToOne,
  PrimaryKey,
} from '@mikro-orm/decorators/legacy';
import { StoredBlob } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { exists } from '../../support/posts.js';

@Entity()
class Avatar {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => StoredBlob, { cascade: [Cascade.ALL], nullable: true }) blob?: StoredBlob;
}

@Entity()
class Sticker {
  @PrimaryKey({ type: 'uuid' }) id!: string;
}

@Embeddable()
class Credit {
  @ManyToOne(() => StoredBlob) logo!: StoredBlob;
}

@Entity({ abstract: true })
abstract class Printable {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => StoredBlob) proof!: StoredBlob;
}

@Entity()
class Album extends Printable {
  @Embedded(() => Credit) credit!: Credit;
  @ManyToMany(() => StoredBlob) pages = new Collection<StoredBlob>(this);
}

@Entity()
class Poster {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => [Sticker, StoredBlob]) cover!: Sticker | StoredBlob;
}

@Embeddable()
class Section {
  @Embedded(() => Credit) credit!: Credit;
}

@Entity()
class Brochure {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Embedded(() => Credit, { object: true, nullable: true }) credit?: Credit;
  @Embedded(() => Section, { array: true }) sections: Section[] = [];
}

const app = useApp({ entities: [Avatar, Brochure, Section, Credit] });

async function saveAvatar(file: ReturnType<typeof text>) {
  const em = app.em();
  const avatar = em.create(Avatar, { blob: await app.blobs.create(file) });
  await em.flush();
  return { em, avatar };
}

test("a removal that cascades to a blob is refused, as the blob may be another's too", async () => {
  const file = text();
  const [mine, theirs] = [await saveAvatar(file), await saveAvatar(file)];
  await expect(mine.em.remove(mine.avatar).flush()).rejects.toMatchObject({ code: 'misused' });

  const { blob } = await app.em().findOneOrFail(Avatar, theirs.avatar.id);
  expect(await app.blobs.download(blob!)).toEqual(file.data);
});

test('a relation in an embeddable that is stored as JSON keeps its blob, until it is gone', async () => {
  const blobs = await app.inRequest(async (em) => {
    const created = await Promise.all(Array.from({ length: 3 }, () => app.blobs.create(text())));
    em.create(Brochure, { credit: { logo: created[0] }, sections: [] });
    em.create(Brochure, { sections: [{ credit: { logo: created[1] } }] });
    await em.flush();
    return created;
  });
  const kept = () => Promise.all(blobs.map((blob) => exists(app, blob)));

  await app.blobs.sweep({ olderThan: 0 });
  expect(await kept()).toEqual([true, true, false]);
  await app.em().nativeDelete(Brochure, {});
  await app.blobs.purgeUnattached({ olderThan: 0 });
  expect(await kept()).toEqual([false, false, false]);
});

describe('a polymorphic relation', () => {
  const posters = useApp({ entities: [Poster, Sticker] });

  test('keeps its blob, though it has no foreign key', async () => {
    const em = posters.em();
    const [used, unused] = [await posters.blobs.create(text()), await posters.blobs.create(text())];
    em.create(Poster, { cover: await em.findOneOrFail(StoredBlob, used.id) });
    await em.flush();

    await posters.blobs.purgeUnattached({ olderThan: 0 });
    expect(await exists(posters, used)).toBe(true);
    expect(await exists(posters, unused)).toBe(false);
  });
});

describe('in a schema without foreign keys', () => {
  const lax = useApp({
    entities: [Avatar, Album, Credit, Printable],
    orm: { schemaGenerator: { createForeignKeyConstraints: false } },
  });

  test('a relation keeps its blob all the same, until it is gone', async () => {
    const em = lax.em();
    const blobs = await Promise.all(Array.from({ length: 5 }, () => lax.blobs.create(text())));
    const found = await Promise.all(blobs.map(({ id }) => em.findOneOrFail(StoredBlob, id)));
    em.create(Avatar, { blob: found[0] });
    em.create(Album, { pages: [found[1]], proof: found[2], credit: { logo: found[3] } });
    await em.flush();
    const kept = () => Promise.all(blobs.map((blob) => exists(lax, blob)));

    await lax.blobs.purgeUnattached({ olderThan: 0 });
    expect(await kept()).toEqual([true, true, true, true, false]);
    await em.nativeDelete(Avatar, {});
    await lax.blobs.purgeUnattached({ olderThan: 0 });
    expect(await kept()).toEqual([false, true, true, true, false]);
  });

  test("start-up warns that the module's own tables need theirs", () => {
    expect(lax.logs.join()).toContain('lack their foreign keys');
    expect(app.logs.join()).not.toContain('foreign keys');
  });
});
