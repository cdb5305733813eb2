import { randomUUID } from 'node:crypto';

/** Returns a UUID of version 7 (RFC 9562): 48 bits of time in milliseconds, followed by random bits. */
export function newAttachmentId(): string {
  const time = Date.now().toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

/** Returns `null` for an id of another version. The first release used version 4, which holds no time. */
export function timeOfId(id: string): Date | null {
  return id[14] === '7' ? new Date(parseInt(id.slice(0, 8) + id.slice(9, 13), 16)) : null;
}
