import { isDeepStrictEqual } from 'node:util';
import type { Hold } from '../blobs/retention/holds.js';
import type { Attachment } from './attachment.entity.js';
import type {
  AttachedBlobRow,
  AttachmentRow,
  AttachmentUpdate,
  NewAttachmentRow,
  SlotAddress,
} from './attachment.queries.js';
import { checkCount, checkTotalSize, type Slot, totalSizeOf } from './slot.js';

export type Edit = Partial<Pick<Attachment, 'filename' | 'metadata'>>;

/** The flush ends this hold if it saves `attachment`, and cancels it otherwise. */
interface SlotHold {
  hold: Hold;
  attachment?: Attachment;
}

/** The change that the next flush applies to a slot. */
export interface SlotChange {
  readonly attachments: readonly Attachment[];
  /** The attachments that the caller added. The others were loaded, and are not inserted again if their row is gone. */
  readonly added: ReadonlySet<Attachment>;
  readonly edits: ReadonlyMap<Attachment, Edit>;
  readonly holds: readonly SlotHold[];
  /** True if the list is the whole slot. The flush then deletes every other row of the slot. */
  readonly exclusive: boolean;
}

export interface SlotPlan {
  inserts: NewAttachmentRow[];
  updates: AttachmentUpdate[];
  deletes: string[];
  /** The state of each attachment once the plan is committed. */
  saved: Map<Attachment, NewAttachmentRow>;
}

/** Merges a change with the slot's current rows, which other transactions may have changed. */
export function planChange(
  change: SlotChange,
  slot: Slot,
  address: SlotAddress,
  rows: AttachedBlobRow[],
): SlotPlan {
  const plan: SlotPlan = { inserts: [], updates: [], deletes: [], saved: new Map() };
  const unmatched = new Map(rows.map((row) => [row.attachment.id, row]));
  let end = (rows.at(-1)?.attachment.position ?? -1) + 1;

  for (const attachment of change.attachments) {
    const { id, filename, metadata, blob } = attachment;
    const isAdded = change.added.has(attachment);
    const isSameFile = (row: AttachedBlobRow): boolean =>
      row.id === blob.id && row.attachment.filename === filename;
    const row = (unmatched.get(id) ?? (isAdded ? [...unmatched.values()].find(isSameFile) : undefined))
      ?.attachment;
    if (!row && !isAdded) continue;
    // Another transaction has attached the same file since the slot was loaded. That row gets our metadata.
    const bringsMetadata = row && row.id !== id && Object.keys(metadata).length > 0;
    const edit = bringsMetadata
      ? { metadata, ...change.edits.get(attachment) }
      : change.edits.get(attachment);

    const position = change.exclusive ? plan.saved.size : (row?.position ?? end++);
    const sole = slot.many ? null : true;
    const saved = {
      ...address,
      id,
      filename,
      metadata,
      ...row,
      ...edit,
      position,
      blobId: blob.id,
      sole,
    } as const;
    plan.saved.set(attachment, saved);
    unmatched.delete(saved.id);
    if (!row) plan.inserts.push(saved);
    else if (edit ?? row.position !== position) plan.updates.push({ id: row.id, position, ...edit });
  }

  if (change.exclusive) plan.deletes = [...unmatched.keys()];
  if (plan.inserts.length > 0) checkCount(slot, rows.length + plan.inserts.length - plan.deletes.length);
  const remaining = [...plan.saved.keys(), ...(change.exclusive ? [] : unmatched.values())];
  checkTotalSize(slot, totalSizeOf(remaining), totalSizeOf(rows));
  return plan;
}

/** Whether the plan adds, removes, edits or reorders a file. Closing a gap between positions is no change. */
export function changesFiles({ inserts, deletes, updates }: SlotPlan, rows: AttachedBlobRow[]): boolean {
  if (inserts.length + deletes.length > 0) return true;
  const updateById = new Map(updates.map((update) => [update.id, update]));
  const before = rows.map(({ attachment }) => attachment);
  const after = before
    .map((row) => ({ ...row, ...updateById.get(row.id) }))
    .sort((a, b) => a.position - b.position);
  const contentOf = ({ id, filename, metadata }: AttachmentRow): unknown[] => [id, filename, metadata];
  return !isDeepStrictEqual(before.map(contentOf), after.map(contentOf));
}
