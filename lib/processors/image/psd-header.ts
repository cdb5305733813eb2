// Section and resource numbers are those of Adobe's Photoshop File Formats Specification.
import type { FileHandle } from 'node:fs/promises';
import type { Size } from '../../common/size.js';

const ICC_PROFILE = 1039;
const MAX_RESOURCES = 10_000;
const MAX_CHANNELS = 56;

export interface PsdHeader extends Size {
  /** Whether this is a PSB file, whose length fields have twice as many bytes. */
  isLarge: boolean;
  channels: number;
  /** Bits per sample. */
  depth: number;
  mode: number;
  /** The palette of an indexed picture: 256 reds, 256 greens and 256 blues. */
  palette: Buffer;
  profile?: Buffer;
  /** Whether the channel after the colours is transparency. Otherwise it is a saved selection or a spot colour. */
  isTransparent: boolean;
  /** The offset of the merged picture, which combines all layers. */
  pictureAt: number;
}

export async function readPsdHeader(file: FileHandle): Promise<PsdHeader> {
  const head = await readExactly(file, 0, 30);
  const isLarge = head.readUInt16BE(4) === 2;
  const [channels, height, width] = [head.readUInt16BE(12), head.readUInt32BE(14), head.readUInt32BE(18)];
  if (!width || !height || !channels || channels > MAX_CHANNELS) throw new Error('its header is damaged');

  const resourcesAt = 30 + head.readUInt32BE(26) + 4;
  const layersAt = resourcesAt + (await readExactly(file, resourcesAt - 4, 4)).readUInt32BE();
  const { buffer: layers } = await file.read(Buffer.alloc(256), 0, 256, layersAt);
  const wide = isLarge ? 8 : 4;
  const layersLength = isLarge ? Number(layers.readBigUInt64BE()) : layers.readUInt32BE();
  return {
    width,
    height,
    isLarge,
    channels,
    depth: head.readUInt16BE(22),
    mode: head.readUInt16BE(24),
    palette: await readExactly(file, 30, Math.min(head.readUInt32BE(26), 768)),
    profile: await findProfile(file, resourcesAt, layersAt),
    isTransparent: hasTransparencyFlag(layers.subarray(wide, wide + layersLength), wide),
    pictureAt: layersAt + wide + layersLength,
  };
}

export async function readExactly(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } =
    length < 2 ** 31 ? await file.read(Buffer.alloc(length), 0, length, position) : { bytesRead: -1 };
  if (!buffer || bytesRead < length) throw new Error('it is cut off');
  return buffer;
}

/**
 * A negative layer count means that the picture has transparency. 16-bit and 32-bit documents store that count
 * in a tagged block.
 */
function hasTransparencyFlag(layers: Buffer, wide: number): boolean {
  const isNegative = (at: number): boolean => (layers[at] ?? 0) >= 0x80;
  if (layers.subarray(0, wide).some((byte) => byte > 0)) return isNegative(wide);
  const block = /8B(?:IM|64)(?:(Mt(?:rn|16|32))|Lr(?:16|32))/.exec(layers.toString('latin1'));
  return block !== null && (block[1] !== undefined || isNegative(block.index + 8 + wide));
}

async function findProfile(file: FileHandle, start: number, end: number): Promise<Buffer | undefined> {
  const even = (length: number): number => length + (length % 2);
  for (let at = start, count = 0; at + 12 <= end && count < MAX_RESOURCES; count++) {
    const head = await readExactly(file, at, Math.min(266, end - at));
    const lengthAt = 6 + even(head.readUInt8(6) + 1);
    if (lengthAt + 4 > head.length) break;
    const [dataAt, length] = [at + lengthAt + 4, head.readUInt32BE(lengthAt)];
    if (head.readUInt16BE(4) === ICC_PROFILE && dataAt + length <= end)
      return readExactly(file, dataAt, length);
    at = dataAt + even(length);
  }
  return undefined;
}
