import { type FilterQuery, Utils } from '@mikro-orm/core';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';
import { Orm } from '../database/orm.js';
import type { Attachable } from './attachables.js';
import { attachmentFilter } from './attachment-filter.js';
import { AttachmentLoader } from './attachment-loader.js';
import { AttachmentRemover, type Disposal } from './attachment-remover.js';
import type { Attachment } from './attachment.entity.js';
import { RecordTables } from './record-tables.js';
import { describeValue, type RecordIn, recordsIn, type SlotPath } from './records-in.js';
import { SlotEditor } from './slot-editor.js';
import { SlotPopulator } from './slot-populator.js';
import { assignedUploads, readSlot } from './slot-property.js';
import { type EntityOf, prototypeOf, slotOf, slotsOfRecord } from './slot.decorators.js';
import type { Slot, SlotName } from './slot.js';
import { type AttachOptions, invalid, parseEdit, parseSyncItems, type SyncItem } from './sync-items.js';

/** Attaches files to records. */
@Injectable()
export class AttachmentService {
  /** @internal */
  constructor(
    private readonly orm: Orm,
    private readonly recordTables: RecordTables,
    private readonly editor: SlotEditor,
    private readonly loader: AttachmentLoader,
    private readonly remover: AttachmentRemover,
    private readonly populator: SlotPopulator,
  ) {}

  /**
   * Replaces the file of a has-one slot, or appends to a has-many slot. `em.flush()` saves it with the record,
   * new or not. `null`, `undefined` and an empty list change nothing, so an optional upload can be passed as it is.
   */
  attach<T extends object>(
    record: T,
    name: SlotName<T>,
    file: Attachable,
    options?: AttachOptions,
  ): Promise<Attachment>;
  attach<T extends object>(
    record: T,
    name: SlotName<T>,
    files: readonly Attachable[],
    options?: AttachOptions,
  ): Promise<Attachment[]>;
  attach<T extends object>(
    record: T,
    name: SlotName<T>,
    files: Attachable | readonly Attachable[] | null | undefined,
    options?: AttachOptions,
  ): Promise<Attachment | Attachment[] | undefined>;
  async attach(record: object, name: string, files: unknown, options: AttachOptions = {}): Promise<unknown> {
    const slot = slotOfRecord(record, name);
    const list: unknown[] = Array.isArray(files) ? files : [files ?? []].flat();
    const entries = list.map((attachable) => ({ attachable, edit: parseEdit(options, slot) }));
    if (entries.length === 0 && !readSlot(record, slot)) await this.loader.load([{ record, slot }]);
    const attachments = entries.length > 0 ? await this.editor.edit(record, slot, entries, !slot.many) : [];
    return Array.isArray(files) ? attachments : attachments[0];
  }

  /**
   * Makes the slot contain exactly `items`, in their order. It keeps and renames `{ id }` items of this record, adds `{
   * signedId }` items, and removes all other attachments. The items may come unchecked from a request. `em.flush()`
   * saves the result.
   */
  async sync<T extends object>(
    record: T,
    name: SlotName<T>,
    items: readonly SyncItem[],
  ): Promise<Attachment[]> {
    const slot = slotOfRecord(record, name);
    return [...new Set(await this.editor.edit(record, slot, parseSyncItems(items, slot), true))];
  }

  /** Loads the named slots, or all slots, with one query for any number of records. */
  load<T extends object>(records: readonly T[], names?: SlotName<T> | readonly SlotName<T>[]): Promise<T[]>;
  /** Also takes a `Ref`, a `Collection` or a `Cursor`, and skips `null`. Resolves to what it was given. */
  load<T extends object | null | undefined>(
    records: T,
    names?: SlotName<RecordIn<T>> | readonly SlotName<RecordIn<T>>[],
  ): Promise<T>;
  load<T extends object>(record: T, names?: SlotName<T> | readonly SlotName<T>[]): Promise<T>;
  /** Also takes paths such as `'author.avatar'`, and populates the relations on the way. */
  load<T extends object | null | undefined, Path extends string>(
    records: T,
    paths: (Path & SlotPath<RecordIn<T>, Path>) | readonly (Path & SlotPath<RecordIn<T>, Path>)[],
  ): Promise<T>;
  async load(records: unknown, names?: string | readonly string[]): Promise<unknown> {
    const list = await recordsIn(records);
    const isPath = (name: unknown): boolean => typeof name === 'string' && name.includes('.');
    const slots = (record: object): Slot[] =>
      names === undefined
        ? [...slotsOfRecord(record)]
        : [names].flat().flatMap((name) => (isPath(name) ? [] : slotOfRecord(record, name)));
    const wanted = [list.flatMap((record) => slots(record).map((slot) => ({ record, slot })))];
    for (const path of [names ?? []].flat().filter(isPath))
      wanted.push(await this.populator.follow(list, path));
    await this.loader.load(wanted.flat());
    return records;
  }

  /** Whether the slot has a file, saved or not. Loads the slot if it is not loaded. */
  async isAttached<T extends object>(record: T, name: SlotName<T>): Promise<boolean> {
    const slot = slotOfRecord(record, name);
    if (assignedUploads(record, slot).length > 0) return true;
    if (!readSlot(record, slot)) await this.loader.load([{ record, slot }]);
    return (readSlot(record, slot) ?? []).length > 0;
  }

  /**
   * Removes one attachment, given as an entity or an id, or all attachments of the slot. The blobs are kept. It needs
   * no flush. Inside a transaction, it commits or rolls back with that transaction.
   */
  detach<T extends object>(record: T, name: SlotName<T>, attachment?: Attachment | string): Promise<void> {
    return this.remove(record, name, attachment, 'detach');
  }

  /** Like `detach`, but it also deletes the bytes after the commit, if nothing else needs them. */
  purge<T extends object>(record: T, name: SlotName<T>, attachment?: Attachment | string): Promise<void> {
    return this.remove(record, name, attachment, 'purge');
  }

  /** Like `purge`, but a job removes the bytes. */
  purgeLater<T extends object>(
    record: T,
    name: SlotName<T>,
    attachment?: Attachment | string,
  ): Promise<void> {
    return this.remove(record, name, attachment, 'purgeLater');
  }

  /** A condition for `em.find`: records that have a file in the slot. */
  whereAttached<T extends object>(entity: EntityOf<T>, name: SlotName<T>): FilterQuery<T> {
    return this.where(entity, name, 'exists');
  }

  /** A condition for `em.find`: records that have no file in the slot. */
  whereMissing<T extends object>(entity: EntityOf<T>, name: SlotName<T>): FilterQuery<T> {
    return this.where(entity, name, 'not exists');
  }

  private async remove(record: object, name: string, which: unknown, disposal: Disposal): Promise<void> {
    const slot = slotOfRecord(record, name);
    const id = typeof which === 'object' ? (which as Partial<Attachment> | null)?.id : which;
    // A wrong argument must not be read as "remove all attachments".
    if (which !== undefined && typeof id !== 'string') throw invalid('Give an attachment or its id.', slot);
    await this.remover.remove(record, slot, id as string | undefined, disposal);
  }

  private where<T extends object>(
    entity: EntityOf<T>,
    name: string,
    test: 'exists' | 'not exists',
  ): FilterQuery<T> {
    const prototype = prototypeOf(entity);
    const recordTable = this.recordTables.of(prototype, this.orm.ambientEm()?.schema);
    return attachmentFilter(this.orm.tables, recordTable, slotOf(prototype, name), test);
  }
}

function slotOfRecord(record: unknown, name: string): Slot {
  if (!Utils.isEntity(record)) {
    throw new ActiveBlobError(
      'misused',
      `The record must be a MikroORM entity, but it is ${describeValue(record)}.`,
    );
  }
  return slotOf(Object.getPrototypeOf(record) as object, name);
}
