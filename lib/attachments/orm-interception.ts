import { type EntityManager, type EntityMetadata, type MikroORM, Utils } from '@mikro-orm/core';
import type { FindHints } from './populate-hints.js';

/*
 * MikroORM has no event for the end of a find, for `em.populate` or `em.insert`, or for the data of `em.create`. This
 * file adds them. It changes objects of one MikroORM instance and no class, so other instances are not affected.
 */

interface OrmListener {
  /** Returns the options that MikroORM gets in place of the caller's. */
  beforeLoad(meta: EntityMetadata | undefined, options: FindHints): FindHints;
  /** `options` are those of the caller. */
  afterLoad(em: EntityManager, found: unknown, options: FindHints): Promise<void>;
  /** `items` are entities or plain data. `meta` is known if the caller has named the entity's class. */
  beforeWrite(em: EntityManager, kind: WriteKind, items: object[], meta?: EntityMetadata): Promise<void>;
}

type WriteKind = 'insert' | 'upsert';
type Load = (first: unknown, second: unknown, options?: FindHints) => Promise<unknown>;
type Write = (...parameters: unknown[]) => Promise<unknown>;
type Manager = Record<'find' | 'findOne' | 'populate', Load> &
  Record<`${WriteKind}${'' | 'Many'}`, Write> & {
    refresh(record: object, options?: FindHints): Promise<unknown>;
  };

/** Marks the find that `refresh` runs in a fork. Its results are copies, which need no slots. */
const IN_REFRESH = Symbol('in refresh');

/** All other finders, and the loading of a `Ref` or a `Collection`, end in the methods that this wraps. */
export function interceptManagers(orm: MikroORM, listener: OrmListener): void {
  const Base = orm.em.constructor as new () => EntityManager;
  const base = Base.prototype as Manager;
  // `fork()` calls `new this.constructor()`, so each fork of an instance of this class has the class too.
  class Intercepted extends Base {}
  Object.defineProperty(Intercepted, 'name', { value: Base.name });

  const metaOf = (entity: unknown): EntityMetadata | undefined =>
    entity ? orm.getMetadata().find(entity as never) : undefined;

  const finder = (name: 'find' | 'findOne'): Load =>
    async function (this: EntityManager, entity, where, options = {}) {
      // With `visited`, MikroORM is populating a relation for an outer call. Without an identity map, it calls a fork.
      const isInner = IN_REFRESH in options || 'visited' in options;
      if (isInner || (options.disableIdentityMap ?? this.config.get('disableIdentityMap'))) {
        return base[name].call(this, entity, where, options);
      }
      const found = await base[name].call(this, entity, where, listener.beforeLoad(metaOf(entity), options));
      await listener.afterLoad(this.getContext(false), found, options);
      return found;
    };

  const writer = (kind: WriteKind, suffix: '' | 'Many' = ''): Write =>
    async function (this: EntityManager, ...parameters) {
      const [first, data] = parameters;
      const isNamed = !Array.isArray(first) && !Utils.isEntity(first);
      const items = [(isNamed ? data : first) ?? []].flat() as object[];
      await listener.beforeWrite(this.getContext(false), kind, items, isNamed ? metaOf(first) : undefined);
      return base[`${kind}${suffix}`].apply(this, parameters);
    };

  Object.assign(Intercepted.prototype, {
    insert: writer('insert'),
    insertMany: writer('insert', 'Many'),
    upsert: writer('upsert'),
    upsertMany: writer('upsert', 'Many'),
    find: finder('find'),
    findOne: finder('findOne'),
    async populate(this: EntityManager, records, populate, options) {
      const hints = { ...options, populate };
      const [first] = [records].flat() as (object | undefined)[];
      const given = listener.beforeLoad(metaOf(first?.constructor), hints);
      const result = await base.populate.call(this, records, given.populate, { ...options });
      await listener.afterLoad(this.getContext(false), records, hints);
      return result;
    },
    async refresh(this: EntityManager, record, options = {}) {
      const given = { ...listener.beforeLoad(metaOf(record.constructor), options), [IN_REFRESH]: true };
      const found = await base.refresh.call(this, record, given);
      await listener.afterLoad(this.getContext(false), found, { ...options, refresh: true });
      return found;
    },
  } satisfies Manager);
  Object.setPrototypeOf(orm.em, Intercepted.prototype);

  // A provider's constructor may have made a fork before now. Such a fork is first seen in the middle of a find.
  const subscriber = {
    onInit({ em }: { em: EntityManager }): void {
      if (Object.getPrototypeOf(em) !== Base.prototype) return;
      Object.setPrototypeOf(em, Intercepted.prototype);
      finishRunningFind(em, listener);
    },
  };
  orm.em.getEventManager().registerSubscriber(subscriber);
}

function finishRunningFind(em: EntityManager, listener: OrmListener): void {
  const loader = em.getEntityLoader();
  const populate = loader.populate.bind(loader);
  loader.populate = async (entity, records, hints, options): Promise<void> => {
    loader.populate = populate;
    await populate(entity, records, hints, options);
    if (!(IN_REFRESH in options)) await listener.afterLoad(em, records, { ...options, populate: hints });
  };
}

/** Calls `listener` with the data of each new entity that `em.create` or `em.assign` builds, nested ones included. */
export function interceptCreate(
  orm: MikroORM,
  listener: (record: object, data: Record<string, unknown>) => void,
): void {
  const hydrator = orm.config.getHydrator(orm.getMetadata());
  const hydrate = hydrator.hydrate.bind(hydrator);
  hydrator.hydrate = (entity, meta, data, factory, type, isNew, ...rest): void => {
    hydrate(entity, meta, data, factory, type, isNew, ...rest);
    if (isNew) listener(entity, data);
  };
}
