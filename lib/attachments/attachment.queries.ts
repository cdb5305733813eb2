import { BLOB_COLUMNS, type BlobRow } from '../blobs/blob.queries.js';
import { batched } from '../database/batched.js';
import { ID_LIST, type Sql, toJsonb } from '../database/sql.js';

interface RecordAddress {
  recordType: string;
  recordId: string;
}

export interface SlotAddress extends RecordAddress {
  name: string;
}

export interface AttachmentRow extends SlotAddress {
  id: string;
  position: number;
  filename: string;
  metadata: Record<string, unknown>;
}

export type AttachedBlobRow = BlobRow & { attachment: AttachmentRow };
export type NewAttachmentRow = AttachmentRow & { blobId: string; sole: true | null };
export type AttachmentUpdate = Pick<AttachmentRow, 'id' | 'position'> &
  Partial<Pick<AttachmentRow, 'filename' | 'metadata'>>;
export type RemovedAttachment = SlotAddress & { id: string; blobId: string };

const ATTACHED_BLOB_COLUMNS = `${BLOB_COLUMNS}, json_build_object('id', a.id, 'recordType', a.record_type,
  'recordId', a.record_id, 'name', a.name, 'position', a.position, 'filename', a.filename, 'metadata', a.metadata
  ) as attachment`;
const REMOVED_COLUMNS =
  'a.id, a.record_type as "recordType", a.record_id as "recordId", a.name, a.blob_id as "blobId"';

/** Identifies a slot of a record as a map key. */
export function slotKey({ recordType, recordId, name }: SlotAddress): string {
  return JSON.stringify([recordType, recordId, name]);
}

export const findAttachment = batched(async (sql, ids: string[]) => {
  const rows = await sql.query<AttachedBlobRow>(
    `select ${ATTACHED_BLOB_COLUMNS} from ${sql.tables.attachments} a join ${sql.tables.blobs} b on b.id = a.blob_id
     where a.id = any(${ID_LIST})`,
    [ids],
    { prepare: true },
  );
  return ids.map((id) => rows.find((row) => row.attachment.id === id));
});

/** Returns the ordered attachments of each slot, by {@link slotKey}. The list must not repeat a slot. */
export async function findInSlots(sql: Sql, slots: SlotAddress[]): Promise<Map<string, AttachedBlobRow[]>> {
  const bySlot = new Map<string, AttachedBlobRow[]>(slots.map((slot) => [slotKey(slot), []]));
  if (slots.length === 0) return bySlot;
  const rows = await sql.query<AttachedBlobRow>(
    `select ${ATTACHED_BLOB_COLUMNS} from ${sql.tables.attachments} a join ${sql.tables.blobs} b on b.id = a.blob_id
     where (a.record_type, a.record_id, a.name) in (select * from unnest($1::text[], $2::text[], $3::text[]))
     order by a.position, a.id`,
    [
      slots.map((slot) => slot.recordType),
      slots.map((slot) => slot.recordId),
      slots.map((slot) => slot.name),
    ],
  );
  for (const row of rows) bySlot.get(slotKey(row.attachment))?.push(row);
  return bySlot;
}

export async function insertAttachments(sql: Sql, rows: NewAttachmentRow[]): Promise<void> {
  if (rows.length === 0) return;
  await sql.query(
    `insert into ${sql.tables.attachments} (id, record_type, record_id, name, sole, position, filename, metadata, blob_id)
     select * from jsonb_to_recordset($1::jsonb) as given(id uuid, "recordType" text, "recordId" text, name text,
       sole boolean, position int, filename text, metadata jsonb, "blobId" uuid)`,
    [toJsonb(rows)],
  );
}

export async function updateAttachments(sql: Sql, updates: AttachmentUpdate[]): Promise<void> {
  if (updates.length === 0) return;
  await sql.query(
    `update ${sql.tables.attachments} a set position = given.position,
       filename = coalesce(given.filename, a.filename), metadata = coalesce(given.metadata, a.metadata)
     from jsonb_to_recordset($1::jsonb) as given(id uuid, position int, filename text, metadata jsonb)
     where a.id = given.id`,
    [toJsonb(updates)],
  );
}

export async function deleteAttachments(sql: Sql, ids: string[]): Promise<RemovedAttachment[]> {
  if (ids.length === 0) return [];
  const query = `delete from ${sql.tables.attachments} a where id = any($1::uuid[]) returning ${REMOVED_COLUMNS}`;
  return sql.query<RemovedAttachment>(query, [ids]);
}

export async function deleteOfRecords(sql: Sql, records: RecordAddress[]): Promise<RemovedAttachment[]> {
  if (records.length === 0) return [];
  return sql.query<RemovedAttachment>(
    `delete from ${sql.tables.attachments} a
     where (record_type, record_id) in (select * from unnest($1::text[], $2::text[])) returning ${REMOVED_COLUMNS}`,
    [records.map((record) => record.recordType), records.map((record) => record.recordId)],
  );
}

export async function moveOfRecord(
  sql: Sql,
  recordTypes: string[],
  fromId: string,
  toId: string,
): Promise<void> {
  await sql.query(
    `update ${sql.tables.attachments} set record_id = $3 where record_type = any($1::text[]) and record_id = $2`,
    [recordTypes, fromId, toId],
  );
}
