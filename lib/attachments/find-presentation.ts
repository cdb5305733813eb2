import { ActiveBlobError } from '../common/errors.js';
import type { Presenter, SlotPresentation } from '../urls/presenter.js';
import { shortestExpiry } from '../urls/url-defaults.js';
import type { Attachment } from './attachment.entity.js';
import type { RecordTables } from './record-tables.js';

/**
 * Finds the options for an attachment that was not loaded through its record, as with `em.find(Attachment)`. Several
 * slots may fit: entities can share a table, and `fields` can leave out the columns that name the slot. The URLs then
 * take the shortest `expiresIn` of those slots, so that a private file never gets a permanent URL.
 */
export function findPresentation(
  recordTables: RecordTables,
  attachment: Attachment,
  presenter: Presenter,
): SlotPresentation {
  const isNamed = namesItsSlot(attachment);
  const slots = isNamed ? recordTables.slotsAt(attachment) : [...recordTables.roots.values()].flat();
  const expiresIn = shortestExpiry(slots.map(({ urls }) => presenter.defaultsFor(urls)));
  if (!isNamed) return { urls: { expiresIn }, json: slots.some(({ json }) => json) ? refuseJson : undefined };
  const [first] = slots;
  return {
    variants: first?.variants,
    urls: { ...first?.urls, ...(expiresIn && { expiresIn }) },
    json: slots.find(({ json }) => json)?.json,
  };
}

export function namesItsSlot({ recordType, name }: Partial<Attachment>): boolean {
  return recordType !== undefined && name !== undefined;
}

function refuseJson(): never {
  throw new ActiveBlobError(
    'misused',
    'The slot of this attachment is unknown, and its option "json" may hide something. Add "recordType" and "name" to "fields".',
  );
}
