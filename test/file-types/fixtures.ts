import { execFileSync } from 'node:child_process';
import { createCipheriv } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import ffmpeg from '@ffmpeg-installer/ffmpeg';
import sharp from 'sharp';
import { sniff } from '#lib/file-types/sniff.js';

export const PDF = '%PDF-1.4\n1 0 obj\n<< /Type /Catalog >>\nendobj\ntrailer\n<< /Root 1 0 R >>\n%%EOF\n';
export const SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="4" height="4"/>';
export const SOUND = '-f lavfi -i sine=d=0.5';
export const MOVIE = `${SOUND} -f lavfi -i testsrc=d=0.2:s=64x48`;

/** Joins Buffers and Latin-1 strings. */
export const bytes = (...parts: (string | Buffer)[]) =>
  Buffer.concat(parts.map((part) => (typeof part === 'string' ? Buffer.from(part, 'latin1') : part)));

export const typeOf = (data: string | Buffer, filename?: string, contentType?: string) =>
  sniff({ head: Buffer.from(data), size: Buffer.byteLength(data) }, { filename, contentType });

export function noise(length: number, seed = 0) {
  const key = Buffer.alloc(16);
  key.writeUInt32BE(seed);
  return createCipheriv('aes-128-ctr', key, key).update(Buffer.alloc(length));
}

export const picture = () => sharp(noise(96 * 96 * 3), { raw: { width: 96, height: 96, channels: 3 } });

export function encode(args: string, extension: string) {
  const folder = mkdtempSync(join(tmpdir(), 'activeblob-media-'));
  try {
    const path = join(folder, `out.${extension}`);
    execFileSync(ffmpeg.path, ['-v', 'error', ...args.split(' '), path]);
    return readFileSync(path);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function uint(value: number, length: number) {
  const field = Buffer.alloc(length);
  field.writeUIntLE(value, 0, length);
  return field;
}

export function zip(entries: Record<string, string | Buffer>) {
  const files: Buffer[] = [];
  const records: Buffer[] = [];
  let position = 0;
  for (const [name, content] of Object.entries(entries)) {
    const data = deflateRawSync(content);
    const sizes = [crc32(content), data.length, content.length].map((value) => uint(value, 4));
    const shared = bytes('\x14\0\0\0\x08\0\0\0\0\0', ...sizes, uint(name.length, 2), '\0\0');
    const file = bytes('PK\x03\x04', shared, name, data);
    records.push(bytes('PK\x01\x02\x14\0', shared, Buffer.alloc(10), uint(position, 4), name));
    files.push(file);
    position += file.length;
  }
  const directory = Buffer.concat(records);
  const count = uint(records.length, 2);
  const end = bytes('PK\x05\x06\0\0\0\0', count, count, uint(directory.length, 4), uint(position, 4), '\0\0');
  return Buffer.concat([...files, directory, end]);
}

/** An Office Open XML package that, like those of Google and LibreOffice, lists its parts last. */
export const openXml = (mainPart: string) =>
  zip({
    'media/image1.bin': noise(20_000),
    '[Content_Types].xml': `<Types><Override PartName="/main.xml" ContentType="${mainPart}"/></Types>`,
  });

/** A compound file with one top-level stream, and before it in the directory a storage that embeds a workbook. */
export function compoundFile(stream: string) {
  const NONE = 0xffffffff;
  const entry = (name: string, right: number, child: number) => {
    const record = Buffer.alloc(128);
    record.writeUInt16LE(record.write(name, 'utf16le') + 2, 64);
    [NONE, right, child].forEach((id, index) => record.writeUInt32LE(id, 68 + 4 * index));
    return record;
  };
  const file = Buffer.alloc(512 * 42);
  bytes('\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1').copy(file);
  file.writeUInt16LE(9, 30);
  // Sector 0 is the allocation table. The directory starts in sector 30 and goes on in sector 40.
  file.writeUInt32LE(30, 48);
  file.writeUInt32LE(40, 512 + 4 * 30);
  file.writeUInt32LE(0xfffffffe, 512 + 4 * 40);
  bytes(entry('Root Entry', NONE, 1), entry('ObjectPool', 4, 2), entry('Workbook', NONE, NONE)).copy(
    file,
    512 * 31,
  );
  entry(stream, NONE, NONE).copy(file, 512 * 41);
  return file;
}

export const id3Tag = (size: number) =>
  bytes('ID3\x03\0\0', Buffer.from([21, 14, 7, 0].map((shift) => (size >> shift) & 0x7f)), noise(size));
