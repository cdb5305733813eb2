import { ActiveBlobError, messageOf } from '../../common/errors.js';
import { normalizeContentType } from '../../file-types/content-type.js';
import { safeFilename } from '../../file-types/filename.js';
import { mayBeAccepted, sniff, SNIFF_BYTES } from '../../file-types/sniff.js';
import type { OpenedSource } from '../../sources/open-source.js';
import { checkMaxSize, checkSizeAndType, type Rules, typeNotAccepted } from '../file-rules.js';
import type { Quota } from '../scopes/quota.js';
import type { Spool } from './spool.js';

/** A buffer is hashed in slices, so that the event loop can run between them. */
const SLICE_BYTES = 1024 * 1024;

export interface Received {
  sha1: string;
  sha256: string;
  contentType: string;
  /** False if the caller gave a type with `identify: false`, and the bytes do not match that type. */
  sniffed: boolean;
}

/** Reads a source into the spool and detects its type. Stops as soon as the size or the type breaks a rule. */
export async function receive(
  source: OpenedSource,
  spool: Spool,
  rules: Rules,
  limit: { bytes: number; name: string },
  quota?: Quota,
): Promise<Received> {
  const { accept } = rules;
  const hints = { filename: safeFilename(source.filename), contentType: source.contentType };

  checkMaxSize(source.size ?? 0, rules, limit);
  if (quota) await quota.checkIncoming(source.size ?? 0);
  for await (const chunk of chunksOf(source)) {
    const completesHead = spool.size < SNIFF_BYTES && spool.size + chunk.length >= SNIFF_BYTES;
    checkMaxSize(spool.size + chunk.length, rules, limit);
    if (quota) await quota.checkIncoming(spool.size + chunk.length);
    await spool.append(chunk);
    if (completesHead && accept && source.identify) {
      const { possible, contentType } = await mayBeAccepted(spool.head, hints, accept);
      if (!possible) throw typeNotAccepted(contentType, rules);
    }
  }

  const hashes = await spool.finish();
  const found = await sniff({ head: spool.head, size: spool.size, path: spool.path }, hints);
  const contentType = source.identify ? found : (normalizeContentType(source.contentType) ?? found);
  checkSizeAndType({ size: spool.size, contentType }, rules);
  return { ...hashes, contentType, sniffed: contentType === found };
}

async function* chunksOf({ bytes }: OpenedSource): AsyncGenerator<Uint8Array> {
  if (ArrayBuffer.isView(bytes)) {
    // Each slice is copied, because the caller could change its buffer between the hashing and the write.
    for (let at = 0; at < bytes.length; at += SLICE_BYTES)
      yield Buffer.from(bytes.subarray(at, at + SLICE_BYTES));
    return;
  }
  try {
    for await (const chunk of bytes as AsyncIterable<unknown>) {
      if (typeof chunk === 'string') yield Buffer.from(chunk, bytes.readableEncoding ?? 'utf8');
      else if (ArrayBuffer.isView(chunk)) yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
      else throw new Error(`it gave ${typeof chunk} values, not bytes`);
    }
  } catch (cause) {
    if (cause instanceof ActiveBlobError) throw cause;
    throw new ActiveBlobError('invalid_source', `The source could not be read: ${messageOf(cause)}`, {
      cause,
    });
  }
}
