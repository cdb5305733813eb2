import { CHARSET_SEARCH_BYTES, isUtf8Text, takesCharset, withUtf8 } from '../file-types/charset.js';
import { canRunScript } from '../file-types/content-type.js';
import { playableType } from '../file-types/playable-type.js';
import type { BlobStorage, StorageObject } from '../storage/blob-storage.js';

/** Adds the headers to store with an object. A public URL responds with these headers and cannot override them. */
export async function withStoredHeaders(storage: BlobStorage, object: StorageObject): Promise<StorageObject> {
  if (canRunScript(object.contentType)) return { ...object, disposition: 'attachment' };
  if (storage.publicUrl?.('any') === undefined) return object;
  return { ...object, contentType: await publicTypeOf(object) };
}

async function publicTypeOf(object: StorageObject): Promise<string> {
  const { contentType, size } = object;
  if (!takesCharset(contentType) || size === 0) return playableType(contentType);
  const start = await object.open({ start: 0, end: Math.min(size, CHARSET_SEARCH_BYTES.inline) - 1 });
  return (await isUtf8Text(start)) ? withUtf8(contentType) : contentType;
}
