import { randomBytes, randomUUID } from 'node:crypto';
import sharp from 'sharp';

/** A text file that no other test has. */
export function text(filename = 'note.txt', content: string = randomUUID()) {
  return { data: Buffer.from(content), filename };
}

/** Random bytes. They start with zeros, so that they never look like a known format. */
export function binary(size = 1000) {
  return { data: randomBytes(size).fill(0, 0, 16), filename: 'a.bin' };
}

/** A PNG that no other test has. */
export async function png(width = 64, height = 48, filename = 'photo.png') {
  const image = await sharp({ create: { width, height, channels: 3, background: '#ff8000' } })
    .png()
    .toBuffer();
  return { data: Buffer.concat([image, Buffer.from(randomUUID())]), filename };
}
