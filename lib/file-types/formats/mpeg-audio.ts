import { SNIFF_BYTES, type FileBytes } from '../file-bytes.js';

const MAX_PADDING = 64 * 1024;
/** A recording that was cut from a stream starts inside a frame. */
const MAX_PARTIAL_FRAME = 2048;
const MIN_FRAMES = 3;
const SAMPLE_RATES = [44_100, 48_000, 32_000];
const KILOBITS = {
  mpeg1Layer2: [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
  mpeg1Layer3: [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  mpeg2: [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
};

/**
 * MP3 and AAC files without a tag have no signature. Only several valid frames in a row distinguish them from
 * random bytes.
 */
export async function detectMpegAudio(file: FileBytes): Promise<string | undefined> {
  if (!file.has('\0\0\0\0')) return typeOfFrames(file.head);
  const bytes = await file.read(0, MAX_PADDING + SNIFF_BYTES);
  let start = 0;
  while (start < MAX_PADDING && bytes[start] === 0) start++;
  return typeOfFrames(bytes.subarray(start));
}

function typeOfFrames(bytes: Buffer): string | undefined {
  for (let at = bytes.indexOf(0xff); at >= 0 && at <= MAX_PARTIAL_FRAME; at = bytes.indexOf(0xff, at + 1)) {
    if (hasFrames(bytes, at, mp3FrameSize)) return 'audio/mpeg';
    if (hasFrames(bytes, at, aacFrameSize)) return 'audio/aac';
  }
  return undefined;
}

function hasFrames(bytes: Buffer, start: number, sizeAt: (bytes: Buffer, at: number) => number): boolean {
  for (let at = start, frames = 0; frames < MIN_FRAMES; frames++) {
    if (start === 0 && frames > 0 && at === bytes.length) return true;
    const isAlike = at + 7 <= bytes.length && bytes.readUInt16BE(at) === bytes.readUInt16BE(start);
    const size = isAlike ? sizeAt(bytes, at) : 0;
    if (size < 7) return false;
    at += size;
  }
  return true;
}

function mp3FrameSize(bytes: Buffer, at: number): number {
  const header = bytes.readUInt32BE(at);
  const version = (header >> 19) & 3;
  const layer = 4 - ((header >> 17) & 3);
  if (header >>> 21 !== 0x7ff || version === 1 || (layer !== 2 && layer !== 3)) return 0;
  const isMpeg1 = version === 3;
  const table = isMpeg1 ? KILOBITS[`mpeg1Layer${layer}`] : KILOBITS.mpeg2;
  const kilobits = table[(header >> 12) & 15];
  const baseRate = SAMPLE_RATES[(header >> 10) & 3];
  if (!kilobits || !baseRate) return 0;
  const sampleRate = baseRate / (isMpeg1 ? 1 : version === 2 ? 2 : 4);
  const samples = layer === 3 && !isMpeg1 ? 576 : 1152;
  return Math.floor((samples * kilobits * 125) / sampleRate) + ((header >> 9) & 1);
}

function aacFrameSize(bytes: Buffer, at: number): number {
  return (bytes.readUInt16BE(at) & 0xfff6) === 0xfff0 ? (bytes.readUIntBE(at + 3, 3) >> 5) & 0x1fff : 0;
}
