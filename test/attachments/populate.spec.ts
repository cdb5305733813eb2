import { beforeAll, describe, expect, test } from '@jest/globals';
import { Collection, MikroORM, type Ref, ref, serialize, Utils } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type Attachment, HasManyBlobs, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { queriesOf } from '../support/queries.js';

@Entity()
class Team {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text' }) name: string = 'Team';
  @HasOneBlob({ eager: true }) logo?: Attachment | null;
}

@Entity()
class Author {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text' }) name: string = 'Author';
  @ManyToOne(() => Team) team!: Team;
  @OneToMany(() => Article, 'author') articles = new Collection<Article>(this);
  @HasOneBlob() avatar?: Attachment | null;
}

@Entity({ discriminatorColumn: 'kind' })
class Article {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'text' }) title: string = 'Article';
  @ManyToOne(() => Author, { ref: true }) author!: Ref<Author>;
  @ManyToMany(() => Team) sponsors = new Collection<Team>(this);
  @HasOneBlob() cover?: Attachment | null;
  @HasManyBlobs() files?: Attachment[];
}

@Entity()
class Review extends Article {
  @HasOneBlob() scan?: Attachment | null;
}

@Entity()
class Banner {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Team, { eager: true }) team!: Team;
}

const app = useApp({
  entities: [Team, Author, Article, Review, Banner],
  providers: [{ provide: 'early fork', inject: [MikroORM], useFactory: (orm) => orm.em.fork() }],
});
const byId = { orderBy: { id: 'asc' } } as const;
const json = (value) => JSON.parse(JSON.stringify(value));
const slotQueries = async (work) => (await queriesOf(work)).filter((sql) => sql.includes('active_blob'));
const names = (files: (Attachment | null | undefined)[]) => files.map((file) => file?.filename);
let first: { article: number; author: number };

beforeAll(async () => {
  const em = app.em();
  for (const at of [1, 2, 3]) {
    const team = em.create(Team, { name: 'Team' });
    const author = em.create(Author, { name: 'Author', team });
    const data = { title: 'Article', author: ref(author), sponsors: [team] };
    const article = at === 3 ? em.create(Review, data) : em.create(Article, data);
    em.create(Banner, { team });
    await app.attachments.attach(team, 'logo', text(`logo${at}`));
    await app.attachments.attach(author, 'avatar', text(`avatar${at}`));
    await app.attachments.attach(article, 'cover', text(`cover${at}`));
    if (article instanceof Review) await app.attachments.attach(article, 'scan', text('scan'));
    await em.flush();
    if (at === 1) first = { article: article.id, author: author.id };
  }
});

describe.each(['joined', 'select-in'] as const)('with the %s strategy', (strategy) => {
  test('one query loads the named slots of all records and relations', async () => {
    let articles: Article[] = [];
    const queries = await slotQueries(async () => {
      articles = await app
        .em()
        .find(Article, {}, { populate: ['cover', 'author.avatar'], strategy, ...byId });
    });
    expect(queries).toHaveLength(1);
    expect(names(json(articles).map(({ cover }) => cover))).toEqual(['cover1', 'cover2', 'cover3']);
    expect(names(json(articles).map(({ author }) => author.avatar))).toEqual([
      'avatar1',
      'avatar2',
      'avatar3',
    ]);
    expect(serialize(articles[0], { populate: ['author'] })).toMatchObject({
      cover: { filename: 'cover1' },
      author: { avatar: { filename: 'avatar1' } },
    });
    expect(articles[0].files).toBeUndefined();
  });

  test('a path leads through collections, where eager slots load too', async () => {
    const populate = ['articles.cover', 'articles.sponsors', 'team'] as const;
    const author = await app.em().findOneOrFail(Author, first.author, { populate, strategy });
    expect(json(author)).toMatchObject({
      team: { logo: { filename: 'logo1' } },
      articles: [{ cover: { filename: 'cover1' } }],
    });
    expect(author.articles[0].sponsors[0].logo?.filename).toBe('logo1');
  });

  test('fields names slots', async () => {
    const fields = ['cover', 'author.name', 'author.avatar'] as const;
    const article = await app.em().findOneOrFail(Article, first.article, { fields, strategy });
    expect(json(article).cover.filename).toBe('cover1');
    expect(json(article).author.avatar.filename).toBe('avatar1');
  });

  test('populate adds slots to fields', async () => {
    const article = await app.em().findOneOrFail(Article, first.article, {
      fields: ['title', 'author.name'],
      populate: ['cover', 'author.avatar'],
      strategy,
    });
    expect(json(article).cover.filename).toBe('cover1');
    expect(json(article).author.avatar.filename).toBe('avatar1');
  });
});

const options = { populate: ['cover', 'author.avatar'], ...byId } as const;
const plain = (em) => em.findOneOrFail(Article, first.article);
test.each<[string, (em: any) => Promise<Article>]>([
  ['findAll', async (em) => (await em.findAll(Article, options))[0]],
  ['findAndCount', async (em) => (await em.findAndCount(Article, {}, options))[0][0]],
  [
    'findByCursor',
    async (em) => {
      const where = Utils.getORMVersion().startsWith('6') ? [{}] : [];
      return (await em.findByCursor(Article, ...where, { ...options, first: 1 })).items[0];
    },
  ],
  ['a repository', (em) => em.getRepository(Article).findOne(first.article, options)],
  ['findOne of a known record', async (em) => em.findOne(Article, (await plain(em)).id, options)],
  ['refresh', async (em) => em.refresh(await plain(em), options)],
  ['em.populate', async (em) => (await em.populate([await plain(em)], options.populate))[0]],
  ['Ref.load', (em) => ref(em.getReference(Article, first.article) as Article).load(options) as any],
  [
    'Collection.loadItems',
    async (em) => (await (await em.findOne(Author, first.author)).articles.loadItems(options))[0],
  ],
  ['a star', (em) => em.findOne(Article, first.article, { populate: ['*'] })],
  ['a star in a path', (em) => em.findOne(Article, first.article, { populate: ['cover', 'author.*'] })],
  [
    'a path into a slot',
    (em) => em.findOne(Article, first.article, { populate: ['cover.blob', 'author.avatar.blob'] }),
  ],
  ['no identity map', (em) => em.findOne(Article, first.article, { ...options, disableIdentityMap: true })],
  [
    'the global manager',
    () => app.inRequest(() => app.orm.em.findOneOrFail(Article, first.article, options)),
  ],
  ['a fork from before the start', () => app.app.get('early fork').findOne(Article, first.article, options)],
  [
    'the result cache',
    async (em) => {
      await app.em().findOne(Article, first.article, { ...options, cache: ['article', 60_000] });
      return em.findOne(Article, first.article, { ...options, cache: ['article', 60_000] });
    },
  ],
])('populate works with %s', async (_, find) => {
  const article = await find(app.em());
  expect(article.cover?.filename).toBe('cover1');
  expect(article.author.unwrap().avatar?.filename).toBe('avatar1');
});

test("a subclass's slot is populated in a find of the parent class", async () => {
  const articles = await app.em().findAll(Article, { populate: ['scan' as never], ...byId });
  expect(names(articles.map((article) => (article as Review).scan))).toEqual([undefined, undefined, 'scan']);
});

test('populate sees what the running transaction has saved', async () => {
  const em = app.em();
  await em.begin();
  await app.attachments.attach(await plain(em), 'files', text('uncommitted'));
  await em.flush();
  em.clear();
  const { files } = await em.findOneOrFail(Article, first.article, { populate: ['files'] });
  await em.rollback();
  expect(names(files!)).toEqual(['uncommitted']);
});

test('a loaded slot is loaded again only by a refresh, which keeps unsaved changes', async () => {
  const em = app.em();
  const article = await em.findOneOrFail(Article, first.article, { populate: ['cover', 'files'] });
  expect(await slotQueries(() => em.populate(article, ['cover']))).toHaveLength(0);
  article.cover!.filename = 'renamed';
  await app.attachments.attach(article, 'files', text('unsaved'));
  expect(await slotQueries(() => em.refresh(article, { populate: ['cover', 'files'] }))).toHaveLength(1);
  expect(article.cover!.filename).toBe('renamed');
  expect(names(article.files!)).toEqual(['unsaved']);
});

describe('an eager slot', () => {
  test('is loaded with its records in one query', async () => {
    let teams: Team[] = [];
    expect(await slotQueries(async () => (teams = await app.em().findAll(Team, byId)))).toHaveLength(1);
    expect(names(teams.map(({ logo }) => logo))).toEqual(['logo1', 'logo2', 'logo3']);
  });

  test('is loaded through an eager relation', async () => {
    const [banner] = await app.em().findAll(Banner, byId);
    expect(banner.team.logo?.filename).toBe('logo1');
  });

  test('is loaded by em.populate after a QueryBuilder', async () => {
    const em = app.em();
    const teams = await em.createQueryBuilder(Team).orderBy({ id: 'asc' }).getResultList();
    expect(teams[0].logo).toBeUndefined();
    await em.populate(teams, ['logo']);
    expect(teams[0].logo?.filename).toBe('logo1');
  });
});

test.each<[string, any, object]>([
  ['no slot is named', Article, { populate: ['author'] }],
  ['fields has a star', Article, { fields: ['*'] }],
  ['populate is false', Team, { populate: false }],
  ['fields leaves an eager slot out', Team, { fields: ['name'] }],
  ['an eager slot is excluded', Team, { exclude: ['logo'] }],
])('a find makes no query for slots if %s', async (_, entity, options) => {
  expect(await slotQueries(() => app.em().findAll(entity, options))).toEqual([]);
});

describe('load with a path', () => {
  test('populates the relations, with as many queries for three records as for one', async () => {
    for (const limit of [1, 3]) {
      const articles = await app.em().findAll(Article, { limit, ...byId });
      expect(await queriesOf(() => app.attachments.load(articles, ['cover', 'author.avatar']))).toHaveLength(
        2,
      );
      expect(json(articles).at(-1).cover.filename).toBe(`cover${limit}`);
      expect(json(articles).at(-1).author.avatar.filename).toBe(`avatar${limit}`);
    }
  });

  test('leads through a collection', async () => {
    const author = await app.em().findOneOrFail(Author, first.author);
    await app.attachments.load(author, 'articles.cover');
    expect(author.articles[0].cover?.filename).toBe('cover1');
  });

  test('names the part that is wrong', async () => {
    const article: Article = await plain(app.em());
    // @ts-expect-error The name is no slot.
    await expect(app.attachments.load(article, 'author.name')).rejects.toThrow('Author has no slot "name"');
    // @ts-expect-error There is no such relation.
    await expect(app.attachments.load([article], ['cover', 'writer.avatar'])).rejects.toThrow(
      'no relation "writer"',
    );
  });
});
