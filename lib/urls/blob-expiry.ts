import type { SlotPresentation } from './presenter.js';
import { shortestExpiry } from './url-defaults.js';

type FindSlot = () => SlotPresentation | undefined;

/**
 * The slots through which each blob object was reached. An entity manager has one object for a blob, whatever slots
 * it is in. So `attachment.blob.url()` takes the shortest `expiresIn` of all of them.
 */
const slotsByBlob = new WeakMap<object, Map<unknown, FindSlot>>();

/** `key` identifies the slot, so that many attachments of one slot make one entry. */
export function noteSlotOfBlob(blob: object, key: unknown, findSlot: FindSlot): void {
  slotsByBlob.set(blob, (slotsByBlob.get(blob) ?? new Map<unknown, FindSlot>()).set(key, findSlot));
}

export function expiryOfBlob(blob: object): number | undefined {
  return shortestExpiry([...(slotsByBlob.get(blob)?.values() ?? [])].map((findSlot) => findSlot()?.urls));
}
