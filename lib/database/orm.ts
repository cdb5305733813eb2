import {
  type EntityManager,
  type EventSubscriber,
  MikroORM,
  TransactionContext,
  wrap,
} from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { ActiveBlobError } from '../common/errors.js';
import { blobColumnsOf } from './blob-columns.js';
import { DatabaseSettings } from './database-settings.js';
import { quoteName, type Tables } from './sql.js';
import { TransactionNesting } from './transaction-nesting.js';

const TABLE_NAMES = {
  blobs: 'active_blob_blobs',
  attachments: 'active_blob_attachments',
  uploads: 'active_blob_uploads',
  variants: 'active_blob_variants',
};
const SCOPE_TABLE_NAMES = { totals: 'active_blob_scopes', reservations: 'active_blob_scope_reservations' };

/** The app's MikroORM. It is looked up on first use, since async options may name its context. */
@Injectable()
export class Orm {
  readonly nesting = new TransactionNesting();
  private readonly subscribers: EventSubscriber[] = [this.nesting];
  private found?: MikroORM;
  private qualifiedTables?: Tables;

  constructor(
    private readonly moduleRef: ModuleRef,
    private readonly settings: DatabaseSettings,
  ) {}

  get instance(): MikroORM {
    return (this.found ??= this.connect());
  }

  /** The schema of the module's tables, and of any entity that names none. */
  get defaultSchema(): string | undefined {
    return this.instance.config.getAll().schema;
  }

  get tables(): Tables {
    return (this.qualifiedTables ??= {
      blobs: this.qualify(TABLE_NAMES.blobs),
      attachments: this.qualify(TABLE_NAMES.attachments),
      uploads: this.qualify(TABLE_NAMES.uploads),
      variants: this.qualify(TABLE_NAMES.variants),
      scopes: hasEntities(this.instance, SCOPE_TABLE_NAMES)
        ? {
            totals: this.qualify(SCOPE_TABLE_NAMES.totals),
            reservations: this.qualify(SCOPE_TABLE_NAMES.reservations),
          }
        : undefined,
      blobColumns: blobColumnsOf(
        [...this.instance.getMetadata()].filter(
          (meta) => !Object.values(TABLE_NAMES).includes(meta.tableName),
        ),
        TABLE_NAMES.blobs,
        this.defaultSchema,
      ),
    });
  }

  /** Like MikroORM, this does not qualify a table in the schema `public`, so the search path finds it. */
  qualify(table: string, schema = this.defaultSchema): string {
    return schema && schema !== 'public' ? quoteName(schema, table) : quoteName(table);
  }

  /** Constructors can call this, because the subscriber is registered only when MikroORM is first looked up. */
  subscribe(subscriber: EventSubscriber): void {
    this.subscribers.push(subscriber);
  }

  /** The manager of the running transaction or request, if there is one. */
  ambientEm(): EntityManager | undefined {
    const em = this.instance.em.getContext(false);
    // The context is found by its name, which another app in this process may share.
    return em !== this.instance.em && em.config === this.instance.config ? em : undefined;
  }

  /** The outermost transaction that the calling code runs in, if there is one. */
  ambientTransaction(): object | undefined {
    return this.nesting.runningRootOf(this.ambientEm()?.getTransactionContext<object>());
  }

  /** Runs `work` as if the calling code were in no transaction. */
  outsideTransaction<T>(work: () => Promise<T>): Promise<T> {
    if (!this.ambientTransaction()) return work();
    return TransactionContext.create(this.instance.em.fork({ disableContextResolution: true }), work);
  }

  /** The manager to work in: that of the running transaction, the record or the request, or a new one. */
  em(record?: object): EntityManager {
    const ambient = this.ambientEm();
    // Use this manager even if its transaction has ended. A purge that runs after a rollback must fail, not commit
    // alone.
    if (ambient && ambient === TransactionContext.getEntityManager(ambient.name)) return ambient;
    const own = record && wrap(record, true).__em;
    return (
      this.nesting.usable(own) ??
      ambient ??
      (own ?? this.instance.em).fork({ disableContextResolution: true })
    );
  }

  /** Runs `work` with the record's manager as the ambient one, if that has begun a transaction. */
  inTransactionOf<T>(record: object, work: () => Promise<T>): Promise<T> {
    const em = this.em(record);
    return em.isInTransaction() ? TransactionContext.create(em, work) : work();
  }

  private connect(): MikroORM {
    const orm = this.lookUp();
    if (!hasEntities(orm, TABLE_NAMES)) {
      throw new ActiveBlobError(
        'misconfigured',
        "MikroORM does not know ActiveBlobModule's entities. Add them: entities: [...yours, ...activeBlobEntities].",
      );
    }
    for (const subscriber of this.subscribers) orm.em.getEventManager().registerSubscriber(subscriber);
    // Forks with `freshEventManager` start from this list.
    orm.config.set('subscribers', [...orm.config.get('subscribers'), ...this.subscribers]);
    return orm;
  }

  private lookUp(): MikroORM {
    const { contextName } = this.settings;
    try {
      return this.moduleRef.get<MikroORM>(contextName ? `${contextName}_MikroORM` : MikroORM, {
        strict: false,
      });
    } catch (cause) {
      const message = contextName
        ? `No MikroORM context is named "${contextName}". Give "contextName" the value it has in MikroOrmModule.forRoot.`
        : 'MikroORM was not found. Import MikroOrmModule.forRoot(...), or set "contextName" if its context has a name.';
      throw new ActiveBlobError('misconfigured', `ActiveBlobModule: ${message}`, { cause });
    }
  }
}

function hasEntities(orm: MikroORM, tableNames: Record<string, string>): boolean {
  const known = new Set([...orm.getMetadata()].map((meta) => meta.tableName));
  return Object.values(tableNames).every((name) => known.has(name));
}
