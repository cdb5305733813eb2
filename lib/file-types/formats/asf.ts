import type { FileBytes } from '../file-bytes.js';

const MAX_OBJECTS = 256;
const MAX_OBJECT_BYTES = 1024 ** 2;
const FIRST_OBJECT = 30;
/** A GUID and a size. */
const OBJECT_HEADER_BYTES = 24;
/** Stream Properties, and the Header Extension, which may hold more of them. */
const STREAM_OBJECTS = ['9107dcb7b7a9cf118ee600c00c205365', 'b503bf5f2ea9cf118ee300c00c205365'];
const AUDIO_STREAM = Buffer.from('409e69f84d5bcf11a8fd00805f5c442b', 'hex');
const VIDEO_STREAM = Buffer.from('c0ef19bc4d5bcf11a8fd00805f5c442b', 'hex');

/** Detects Windows Media audio or video by its streams. Tags and cover art of any size may come before them. */
export async function detectAsf(file: FileBytes): Promise<string | undefined> {
  if (!file.has('0&\xb2u\x8ef\xcf\x11')) return undefined;
  const end = file.head.length < FIRST_OBJECT ? 0 : Number(file.head.readBigUInt64LE(16));
  let hasSound = false;
  for (let position = FIRST_OBJECT, count = 0; position < end && count < MAX_OBJECTS; count++) {
    const header = await file.read(position, OBJECT_HEADER_BYTES);
    const size = header.length < OBJECT_HEADER_BYTES ? 0 : Number(header.readBigUInt64LE(16));
    if (size < OBJECT_HEADER_BYTES) break;
    if (STREAM_OBJECTS.includes(header.toString('hex', 0, 16))) {
      const object = await file.read(position, Math.min(size, MAX_OBJECT_BYTES));
      if (object.includes(VIDEO_STREAM)) return 'video/x-ms-wmv';
      hasSound ||= object.includes(AUDIO_STREAM);
    }
    position += size;
  }
  return hasSound ? 'audio/x-ms-wma' : 'video/x-ms-wmv';
}
