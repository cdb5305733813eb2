import { ChangeSetType, type EntityManager, wrap } from '@mikro-orm/core';
import type { Sql } from '../database/sql.js';
import type { LocatedRecord, RecordTables } from './record-tables.js';
import { findMissingRecords } from './record.queries.js';

/**
 * The records whose rows one flush deletes. Row security or a trigger can stop a DELETE without an error, and MikroORM
 * does not report that. A record therefore counts as deleted only if its row existed before and is gone afterwards.
 */
export class DeletedRecords {
  private readonly located = new Map<object, LocatedRecord>();
  private readonly reusedKeys = new Set<string>();
  private unseen?: Set<object>;

  constructor(private readonly recordTables: RecordTables) {}

  get size(): number {
    return this.located.size;
  }

  has(record: object): boolean {
    return this.located.has(record);
  }

  /** Call it before the record's DELETE. */
  async add(sql: Sql, em: EntityManager, record: object): Promise<void> {
    this.unseen ??= await this.findUnseenReferences(sql, em);
    const located = this.recordTables.locate(record);
    if (located) this.located.set(record, located);
  }

  /** A record that the flush has written may have taken the key of a deleted one. */
  noteWritten(record: object): void {
    const located = this.size > 0 && this.recordTables.hasSlots(record) && this.recordTables.locate(record);
    if (located) this.reusedKeys.add(rowKey(located));
  }

  /** Returns the records that were really deleted. Call it after MikroORM's statements. */
  async confirm(sql: Sql): Promise<LocatedRecord[]> {
    const seen = [...this.located].flatMap(([record, located]) => (this.unseen?.has(record) ? [] : located));
    const missing = await findMissingRecords(sql, seen);
    return seen.filter((located) => missing.has(located) || this.reusedKeys.has(rowKey(located)));
  }

  /**
   * Finds the references whose rows are not visible. A loaded record had a visible row, but a reference can name any
   * row.
   */
  private async findUnseenReferences(sql: Sql, em: EntityManager): Promise<Set<object>> {
    const references = new Map<LocatedRecord, object>();
    for (const changeSet of em.getUnitOfWork(false).getChangeSets()) {
      const record = changeSet.entity as object;
      const isDelete = [ChangeSetType.DELETE, ChangeSetType.DELETE_EARLY].includes(changeSet.type);
      if (!isDelete || wrap(record).isInitialized() || !this.recordTables.hasSlots(record)) continue;
      const located = this.recordTables.locate(record);
      if (located) references.set(located, record);
    }
    const missing = await findMissingRecords(sql, [...references.keys()]);
    return new Set([...references].flatMap(([located, record]) => (missing.has(located) ? [record] : [])));
  }
}

function rowKey({ recordTable, recordId }: LocatedRecord): string {
  return `${recordTable.name} ${recordId}`;
}
