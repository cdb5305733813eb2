import { promisify } from 'node:util';
import { inflateRaw } from 'node:zlib';
import { normalizeContentType } from '../content-type.js';
import { isOfficeType, isOpaqueType, isZipPackageType, type DeclaredTypes } from '../declared-types.js';
import type { FileBytes } from '../file-bytes.js';

/** The limit for reading the directory, and for reading or decompressing one entry. */
const MAX_BYTES = 1024 ** 2;
const END_RECORD_SEARCH_BYTES = 22 + 0xffff;
const SELF_DECLARING = /^application\/(?:epub\+zip$|vnd\.oasis\.opendocument\.)/;
const OPEN_XML_MAIN_PART = /["'](application\/vnd\.[\w.-]{1,100}?)(?:Template)?\.main(?:\+xml)?["']/g;

/**
 * Distinguishes documents and packages from plain archives. It reads the directory and at most two small
 * entries.
 */
export async function detectZip(file: FileBytes, declaredTypes: DeclaredTypes): Promise<string | undefined> {
  if (!file.has('PK\x03\x04') && !file.has('PK\x05\x06') && !file.has('PK\x07\x08')) return undefined;
  const directory = await readDirectory(file);

  const storedType = normalizeContentType(await readEntry(file, directory, 'mimetype'));
  if (storedType && SELF_DECLARING.test(storedType)) return storedType;
  const office = openXmlType(await readEntry(file, directory, '[Content_Types].xml'));
  if (office) return office;

  const declared = declaredTypes.find(
    (type) => /^(?:application|model)\//.test(type) && (isZipPackageType(type) || isOpaqueType(type)),
  );
  return declared ?? 'application/zip';
}

function openXmlType(contentTypes = ''): string | undefined {
  return Array.from(contentTypes.matchAll(OPEN_XML_MAIN_PART), ([, part = '']) =>
    part.toLowerCase().replace(/macroenabled$/, '$&.12'),
  ).find(isOfficeType);
}

async function readDirectory(file: FileBytes): Promise<Buffer> {
  const tail = await file.tail(END_RECORD_SEARCH_BYTES);
  const end = tail.lastIndexOf('PK\x05\x06', -22, 'latin1');
  if (end < 0) return Buffer.alloc(0);
  const end64 = tail.lastIndexOf('PK\x06\x06', end, 'latin1');
  const isZip64 = end64 >= 0 && end64 + 76 === end;
  const position = isZip64 ? Number(tail.readBigUInt64LE(end64 + 48)) : tail.readUInt32LE(end + 16);
  return file.read(position, MAX_BYTES);
}

/** Returns the part of the directory that starts at the entry's header. */
function findEntry(directory: Buffer, name: string): Buffer | undefined {
  for (let at = 0; at + 46 <= directory.length && directory.readUInt32LE(at) === 0x02014b50;) {
    const length = directory.readUInt16LE(at + 28);
    if (length === name.length && directory.toString('latin1', at + 46, at + 46 + length) === name) {
      return directory.subarray(at);
    }
    at += 46 + length + directory.readUInt16LE(at + 30) + directory.readUInt16LE(at + 32);
  }
  return undefined;
}

async function readEntry(file: FileBytes, directory: Buffer, name: string): Promise<string | undefined> {
  const record = findEntry(directory, name);
  if (!record) return undefined;
  const position = entryPosition(record);
  const header = await file.read(position, 30);
  if (header.length < 30) return undefined;
  const start = position + 30 + header.readUInt16LE(26) + header.readUInt16LE(28);
  const data = await file.read(start, Math.min(record.readUInt32LE(20), MAX_BYTES));
  if (record.readUInt16LE(10) === 0) return data.toString('latin1');
  return promisify(inflateRaw)(data, { maxOutputLength: MAX_BYTES }).then(
    (bytes) => bytes.toString('latin1'),
    () => undefined,
  );
}

/**
 * In Zip64, a field of 0xffffffff means that the value is in an extra field. Streaming writers use Zip64 even
 * for small files.
 */
function entryPosition(record: Buffer): number {
  const isMoved = (field: number): boolean => record.readUInt32LE(field) === 0xffffffff;
  const at = 46 + record.readUInt16LE(28) + 4 + 8 * [20, 24].filter(isMoved).length;
  return isMoved(42) && at + 8 <= record.length
    ? Number(record.readBigUInt64LE(at))
    : record.readUInt32LE(42);
}
