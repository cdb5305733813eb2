import { ChangeSetType, type EntityManager, wrap } from '@mikro-orm/core';
import type { Sql } from '../database/sql.js';
import { findMissingRecords } from './owner.queries.js';
import type { LocatedRecord, Owners } from './owners.js';

/**
 * The records whose rows one flush deletes. MikroORM does not tell whether a DELETE took effect, and row security
 * or a trigger can stop it without an error. So the row must have been there before, and be gone afterwards.
 */
export class DeletedRecords {
  private readonly located = new Map<object, LocatedRecord>();
  private readonly reusedKeys = new Set<string>();
  private unseen?: Set<object>;

  constructor(private readonly owners: Owners) {}

  get size(): number {
    return this.located.size;
  }

  has(record: object): boolean {
    return this.located.has(record);
  }

  /** Call it before the record's DELETE. */
  async add(sql: Sql, em: EntityManager, record: object): Promise<void> {
    this.unseen ??= await this.findUnseenReferences(sql, em);
    const located = this.owners.locate(record);
    if (located) this.located.set(record, located);
  }

  /** A record that the flush has written may have taken the key of a deleted one. */
  noteWritten(record: object): void {
    const located = this.size > 0 && this.owners.ownsAttachments(record) && this.owners.locate(record);
    if (located) this.reusedKeys.add(rowKey(located));
  }

  /** Those that are gone indeed. Call it after MikroORM's statements. */
  async confirm(sql: Sql): Promise<LocatedRecord[]> {
    const seen = [...this.located].flatMap(([record, located]) => (this.unseen?.has(record) ? [] : located));
    const missing = await findMissingRecords(sql, seen);
    return seen.filter((located) => missing.has(located) || this.reusedKeys.has(rowKey(located)));
  }

  /** A record that was loaded has been seen. A reference may name anybody's row. */
  private async findUnseenReferences(sql: Sql, em: EntityManager): Promise<Set<object>> {
    const references = new Map<LocatedRecord, object>();
    for (const changeSet of em.getUnitOfWork(false).getChangeSets()) {
      const record = changeSet.entity as object;
      const isDelete = [ChangeSetType.DELETE, ChangeSetType.DELETE_EARLY].includes(changeSet.type);
      if (!isDelete || wrap(record).isInitialized() || !this.owners.ownsAttachments(record)) continue;
      const located = this.owners.locate(record);
      if (located) references.set(located, record);
    }
    const missing = await findMissingRecords(sql, [...references.keys()]);
    return new Set([...references].flatMap(([located, record]) => (missing.has(located) ? [record] : [])));
  }
}

function rowKey({ owner, recordId }: LocatedRecord): string {
  return `${owner.table} ${recordId}`;
}
