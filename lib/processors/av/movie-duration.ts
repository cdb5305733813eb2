import { type FileHandle, open } from 'node:fs/promises';

const MOST_BOXES = 256;

interface Box {
  start: number;
  end: number;
}

/**
 * The seconds that an MP4's or QuickTime file's header states. Versions of ffprobe disagree where a track starts
 * late, and a blob's metadata should not depend on the server that analysed it.
 */
export async function movieDuration(path: string, size: number): Promise<number | undefined> {
  const file = await open(path);
  try {
    const movie = await findBox(file, 'moov', { start: 0, end: size });
    // The header of a fragmented file, as recorders write, covers only the part that comes with it.
    const header = movie && !(await findBox(file, 'mvex', movie)) && (await findBox(file, 'mvhd', movie));
    if (!header) return undefined;
    const { buffer } = await file.read(Buffer.alloc(32), 0, 32, header.start);
    const [ticks, perSecond] =
      buffer[0] === 1
        ? [Number(buffer.readBigInt64BE(24)), buffer.readUInt32BE(20)]
        : [buffer.readInt32BE(16), buffer.readUInt32BE(12)];
    return ticks > 0 && perSecond > 0 ? Math.round((ticks / perSecond) * 1e6) / 1e6 : undefined;
  } finally {
    await file.close();
  }
}

/** Where the content of the first such box within `parent` lies. */
async function findBox(file: FileHandle, name: string, parent: Box): Promise<Box | undefined> {
  for (let at = parent.start, count = 0; at + 8 <= parent.end && count < MOST_BOXES; count++) {
    const { buffer } = await file.read(Buffer.alloc(16), 0, 16, at);
    const isLarge = buffer.readUInt32BE(0) === 1;
    const size = isLarge ? Number(buffer.readBigUInt64BE(8)) : buffer.readUInt32BE(0) || parent.end - at;
    if (buffer.toString('latin1', 4, 8) === name)
      return { start: at + (isLarge ? 16 : 8), end: Math.min(at + size, parent.end) };
    at += size;
  }
  return undefined;
}
