import { isOfficeType, isOpaqueType, type DeclaredTypes } from '../declared-types.js';
import type { FileBytes } from '../file-bytes.js';

const ENTRY_BYTES = 128;
const MAX_DIRECTORY_SECTORS = 64;
const FAT_SECTORS_IN_HEADER = 109;
const TYPE_BY_STREAM: ReadonlyMap<string, string> = new Map([
  ['WordDocument', 'application/msword'],
  ['Workbook', 'application/vnd.ms-excel'],
  ['Book', 'application/vnd.ms-excel'],
  ['PowerPoint Document', 'application/vnd.ms-powerpoint'],
  ['VisioDocument', 'application/vnd.visio'],
  ['Props9', 'application/vnd.ms-project'],
  ['Props12', 'application/vnd.ms-project'],
  ['Props14', 'application/vnd.ms-project'],
  ['Quill', 'application/x-mspublisher'],
  ['__properties_version1.0', 'application/vnd.ms-outlook'],
]);

/** The container of legacy Office files, and of newer ones that have a password ([MS-CFB]). */
export async function detectCompoundFile(
  file: FileBytes,
  declaredTypes: DeclaredTypes,
): Promise<string | undefined> {
  const names = await compoundFileStreams(file);
  if (!names) return undefined;
  return (
    names.map((name) => TYPE_BY_STREAM.get(name)).find(Boolean) ??
    declaredTypes.find(
      (type) => isOfficeType(type) || (type.startsWith('application/') && isOpaqueType(type)),
    ) ??
    'application/x-cfb'
  );
}

/** Returns the names of the top-level streams, or `undefined` if this is not a compound file. */
export async function compoundFileStreams(file: FileBytes): Promise<string[] | undefined> {
  return file.has('\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1') ? topLevelNames(await readDirectory(file)) : undefined;
}

async function readDirectory(file: FileBytes): Promise<Buffer> {
  const { head } = file;
  if (head.length < 512) return Buffer.alloc(0);
  const sectorSize = head.readUInt16LE(30) === 12 ? 4096 : 512;
  const sectors: Buffer[] = [];
  for (let sector = head.readUInt32LE(48); sectors.length < MAX_DIRECTORY_SECTORS;) {
    sectors.push(await file.read((sector + 1) * sectorSize, sectorSize));
    const fatIndex = Math.floor((sector * 4) / sectorSize);
    if (fatIndex >= FAT_SECTORS_IN_HEADER) break;
    const fatSector = head.readUInt32LE(76 + fatIndex * 4);
    const next = await file.read((fatSector + 1) * sectorSize + ((sector * 4) % sectorSize), 4);
    if (next.length < 4) break;
    sector = next.readUInt32LE();
  }
  return Buffer.concat(sectors);
}

/** Only the root's own streams count, because a document may embed another, such as a workbook in a Word file. */
function topLevelNames(directory: Buffer): string[] {
  if (directory.length < ENTRY_BYTES) return [];
  const names: string[] = [];
  const siblings = new Set([directory.readUInt32LE(76)]);
  for (const id of siblings) {
    const entry = directory.subarray(id * ENTRY_BYTES, (id + 1) * ENTRY_BYTES);
    if (entry.length < ENTRY_BYTES) continue;
    names.push(entry.toString('utf16le', 0, Math.min(entry.readUInt16LE(64), 64) - 2));
    siblings.add(entry.readUInt32LE(68)).add(entry.readUInt32LE(72));
  }
  return names;
}
