import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import sharp from 'sharp';

/** Bytes of no known type. */
export function unknownBytes(size) {
  return randomBytes(size).fill(0, 0, 64);
}

export async function largeFile(folder, mebibytes) {
  const path = join(folder, `${mebibytes}.bin`);
  const mebibyte = unknownBytes(2 ** 20);
  for (let count = 0; count < mebibytes; count++) await appendFile(path, mebibyte);
  return path;
}

/** An 11-megapixel JPEG of a little over 1 MB that lies on its side, as a camera would write it. */
export function photo() {
  const raw = { width: 256, height: 171, channels: 3 };
  return sharp(randomBytes(raw.width * raw.height * 3), { raw })
    .resize(4104, 2736)
    .withMetadata({ orientation: 6 })
    .jpeg({ quality: 72 })
    .toBuffer();
}

export async function upload(server, bytes, filename, route = '/uploads') {
  const body = new FormData();
  body.append('file', new Blob([bytes]), filename);
  const response = await fetch(server.url + route, {
    method: 'POST',
    body,
    headers: { connection: 'close' },
  });
  if (response.status !== 201) throw new Error(`An upload to ${server.name} got HTTP ${response.status}.`);
  return response.json();
}

export async function download(server, path) {
  const response = await fetch(server.url + path, { headers: { connection: 'close' } });
  if (!response.ok) throw new Error(`A download from ${server.name} got HTTP ${response.status}.`);
  await response.arrayBuffer();
}

/** Resolves to what curl prints, and rejects on an HTTP error. */
export async function curl(...parameters) {
  return (await promisify(execFile)('curl', ['-sSfL', ...parameters])).stdout;
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
