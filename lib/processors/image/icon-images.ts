import { open } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { checkPixels } from '../../common/size.js';
import type { BlobFile, Preview } from '../blob-processor.js';
import { openImage } from '../open-image.js';
import { ProcessorSettings } from '../processor-settings.js';
import { iconBitmapPixels, iconBitmapSize } from './icon-bitmap.js';
import type { ImageHeader, ImageReader } from './image-reader.js';

const MAX_ENTRIES = 256;
const MAX_ENTRY_BYTES = 16 * 1024 ** 2;
const CURSOR = 2;

/** The best picture of an icon or cursor. ffmpeg ignores the mask that makes older icons transparent. */
@Injectable()
export class IconImages implements ImageReader {
  readonly contentTypes = ['image/vnd.microsoft.icon'];

  constructor(private readonly settings: ProcessorSettings) {}

  async measure({ path }: BlobFile): Promise<ImageHeader> {
    const entry = await readBestEntry(path);
    return isPng(entry)
      ? { width: entry.readUInt32BE(16), height: entry.readUInt32BE(20) }
      : iconBitmapSize(entry);
  }

  async decode({ path }: BlobFile, size: ImageHeader): Promise<Preview> {
    const { limits } = this.settings;
    checkPixels(size, limits.pixels);
    const entry = await readBestEntry(path);
    if (isPng(entry)) return { image: entry };
    const raw = { ...iconBitmapSize(entry), channels: 4 } as const;
    return { image: await openImage(iconBitmapPixels(entry), limits, { raw }).png().toBuffer() };
  }
}

/** Reads the largest entry. Among entries of equal size, it takes the one with the most colours. */
async function readBestEntry(path: string): Promise<Buffer> {
  const file = await open(path);
  const read = async (position: number, length: number): Promise<Buffer> => {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, position);
    return buffer.subarray(0, bytesRead);
  };
  try {
    const list = await read(0, 6 + 16 * MAX_ENTRIES);
    const length = Math.min(list.readUInt16LE(4), (list.length - 6) >> 4);
    const entries = Array.from({ length }, (_, index) => list.subarray(6 + 16 * index)).map((entry) => ({
      area: (entry.readUInt8(0) || 256) * (entry.readUInt8(1) || 256),
      // In a cursor, this field holds the hot spot instead of the bit depth.
      bits: list[2] === CURSOR ? 0 : entry.readUInt16LE(6),
      bytes: entry.readUInt32LE(8),
      position: entry.readUInt32LE(12),
    }));
    const [best] = entries.sort((a, b) => b.area - a.area || b.bits - a.bits || b.bytes - a.bytes);
    const entry = best && (await read(best.position, Math.min(best.bytes, MAX_ENTRY_BYTES)));
    if (!entry || entry.length < 40) throw new Error('it is cut off');
    return entry;
  } finally {
    await file.close();
  }
}

function isPng(entry: Buffer): boolean {
  return entry.toString('latin1', 0, 8) === '\x89PNG\r\n\x1a\n';
}
