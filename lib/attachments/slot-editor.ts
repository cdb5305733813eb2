import { Injectable } from '@nestjs/common';
import type { BlobUpload } from '../blobs/blob-upload.js';
import { Orm } from '../database/orm.js';
import { runningTransaction, Transactions } from '../database/transactions.js';
import { Attachables, type ReadyFile, type Taken } from './attachables.js';
import { AttachmentEntities } from './attachment-entities.js';
import { AttachmentLoader } from './attachment-loader.js';
import type { Attachment } from './attachment.entity.js';
import { FlushGuard } from './flush-guard.js';
import { PendingChanges } from './pending-changes.js';
import { editOfAdded, editOfKept } from './shaped-items.js';
import type { Edit } from './slot-change.js';
import { assignedUploads, showsItsFiles, writeSlot } from './slot-property.js';
import { checkCount, checkTotalSize, type Slot, totalSizeOf } from './slot.js';
import { type Entry, invalid } from './sync-items.js';

type ReadyEntry = { edit: Edit } & ({ id: string } | { file: ReadyFile });

/**
 * Computes how `attach` and `sync` change a slot, and stores the change for the flush. A failed call changes nothing.
 */
@Injectable()
export class SlotEditor {
  constructor(
    private readonly orm: Orm,
    private readonly transactions: Transactions,
    private readonly attachables: Attachables,
    private readonly entities: AttachmentEntities,
    private readonly loader: AttachmentLoader,
    private readonly pending: PendingChanges,
    private readonly guard: FlushGuard,
  ) {}

  /** Returns the attachment of each entry. With `exclusive`, the slot keeps only these attachments. */
  async edit(record: object, slot: Slot, entries: Entry[], exclusive: boolean): Promise<Attachment[]> {
    // Uploads that were assigned to the property came first. An append keeps them, and a replace drops them.
    const assigned = assignedUploads(record, slot);
    const earlier = exclusive ? [] : assigned.map(entryOf);
    const attachments = await this.apply(record, slot, [...earlier, ...entries], exclusive, assigned);
    return attachments.slice(earlier.length);
  }

  /** Attaches the uploads that the app has put into the property. */
  async attachAssigned(record: object, slot: Slot): Promise<void> {
    const assigned = assignedUploads(record, slot);
    await this.apply(record, slot, assigned.map(entryOf), !slot.many, assigned);
  }

  private async apply(
    record: object,
    slot: Slot,
    entries: Entry[],
    exclusive: boolean,
    assigned: BlobUpload[],
  ): Promise<Attachment[]> {
    this.guard.checkManager(record);
    if (exclusive) checkCount(slot, entries.length);
    if (exclusive || !showsItsFiles(record, slot)) await this.loader.load([{ record, slot }]);

    const transaction = runningTransaction(this.orm.em(record));
    const taken: Taken = { holds: [], createCalls: [] };
    try {
      const ready: ReadyEntry[] = [];
      for (const entry of entries) {
        if ('id' in entry) {
          const kept = this.pending.current(record, slot).attachments.find(({ id }) => id === entry.id);
          ready.push({ id: entry.id, edit: editOfKept(entry, kept, slot) });
          continue;
        }
        const file = await this.orm.inTransactionOf(record, () =>
          this.attachables.prepare(entry.attachable, slot, taken),
        );
        ready.push({ file, edit: editOfAdded(entry, file.blob, slot) });
      }
      const attachments = this.stage(record, slot, ready, exclusive);
      writeSlot(record, slot, this.pending.current(record, slot).attachments, assigned);
      this.guard.watchInsert(record);
      this.transactions.afterRollback(runningTransaction(this.orm.em(record)), () =>
        this.attachables.undo(taken, transaction),
      );
      return attachments;
    } catch (error) {
      await this.attachables.undo(taken, transaction);
      throw error;
    }
  }

  /** This method is synchronous, so that concurrent calls on one record cannot overwrite each other's files. */
  private stage(record: object, slot: Slot, entries: ReadyEntry[], exclusive: boolean): Attachment[] {
    const before = this.pending.current(record, slot);
    const known = [...before.attachments];
    const added = new Set(before.added);
    const edits = new Map(before.edits);
    const holds = [...before.holds];

    const keep = (id: string, edit: Edit): Attachment => {
      const attachment = before.attachments.find((candidate) => candidate.id === id);
      if (!attachment)
        throw invalid(`"${slot.name}" of this record has no attachment with one of these ids.`, slot);
      if (Object.keys(edit).length > 0) edits.set(attachment, { ...edits.get(attachment), ...edit });
      return attachment;
    };
    const add = ({ blob, replacedHolds = [], ...file }: ReadyFile, edit: Edit): Attachment => {
      const { filename = file.filename, metadata = file.metadata ?? {} } = edit;
      const isSameFile = (other: Attachment): boolean =>
        other.blob.id === blob.id && (edits.get(other)?.filename ?? other.filename) === filename;
      let attachment = known.find(isSameFile);
      if (!attachment) {
        attachment = this.entities.build(slot, {
          blob,
          filename,
          metadata,
          position: slot.many ? known.length : 0,
        });
        known.push(attachment);
      } else if (edit.metadata) {
        edits.set(attachment, { ...edits.get(attachment), metadata });
      }
      added.add(attachment);
      for (const hold of file.holds) holds.push({ hold, attachment });
      for (const hold of replacedHolds) holds.push({ hold });
      return attachment;
    };

    // Renames come first, so that a file can be added under a name that the same call frees.
    for (const entry of entries) if ('id' in entry) keep(entry.id, entry.edit);
    const results = entries.map((entry) =>
      'id' in entry ? keep(entry.id, {}) : add(entry.file, entry.edit),
    );
    const attachments = exclusive ? [...new Set(results)] : known;
    checkCount(slot, attachments.length);
    checkTotalSize(slot, totalSizeOf(attachments), totalSizeOf(before.attachments));
    this.pending.stage(record, slot, {
      attachments,
      added,
      edits,
      holds,
      exclusive: exclusive || before.exclusive,
    });
    return results;
  }
}

function entryOf(upload: BlobUpload): Entry {
  return { attachable: upload, edit: {} };
}
