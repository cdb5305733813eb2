// These run in the sandbox, because SheetJS reads a whole file into memory and cannot be interrupted.
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { ParsingOptions, WorkBook, WorkSheet } from '@e965/xlsx';
import { messageOf } from '../../../common/errors.js';
import type { DocumentMetadata } from '../document-metadata.js';
import { currentPageCount } from '../page-count.js';
import { CellCounter, describeSheets, MAX_LISTED_SHEETS, type SheetSize } from '../sheets.js';

export const SHEETJS_TASKS = import.meta.url;

/** SheetJS needs about a second for this much. Of a larger workbook, only the names are read. */
const MAX_COUNTED_BYTES = 6 * 1024 ** 2;
const VALUES_ONLY: ParsingOptions = { dense: true, cellFormula: false, cellHTML: false, cellText: false };
/** [MS-DOC] 2.5.2 and 2.5.4 */
const WORD = { versionAt: 2, word97: 0xc0, flagsAt: 10, encryptedFlag: 0x100, textLengthAt: 76 };
/** [MS-PPT] 2.3.2 */
const POWERPOINT = { tokenAt: 12, encryptedToken: 0xf3d1c4df };

/** The package has no types for its compound file reader. */
type SheetJs = Omit<typeof import('@e965/xlsx'), 'CFB'> & {
  CFB: {
    parse(bytes: Buffer): object;
    find(container: object, path: string): { content: Uint8Array } | null;
  };
  parse_xlscfb(container: object, options: ParsingOptions): WorkBook;
};

interface CompoundFile {
  stream(name: string): Buffer | undefined;
  parse(options: ParsingOptions): WorkBook;
}

export async function describeDoc(path: string): Promise<DocumentMetadata> {
  const file = await openCompoundFile(path);
  const header = file.stream('WordDocument');
  if (!header) throw new Error('its main part is missing');
  if (header.readUInt16LE(WORD.flagsAt) & WORD.encryptedFlag) return { encrypted: true };
  if (header.readUInt16LE(WORD.versionAt) < WORD.word97) return {};
  const { PageCount, CharCount } = propertiesOf(file);
  const stated = { pages: Number(PageCount), characters: Number(CharCount) };
  const found = { characters: header.readUInt32LE(WORD.textLengthAt), minPages: 1 };
  return { pageCount: currentPageCount(stated, found) };
}

export async function describePpt(path: string): Promise<DocumentMetadata> {
  const file = await openCompoundFile(path);
  const user = file.stream('Current User');
  const token = user && user.length >= POWERPOINT.tokenAt + 4 && user.readUInt32LE(POWERPOINT.tokenAt);
  if (token === POWERPOINT.encryptedToken || file.stream('EncryptedSummary')) return { encrypted: true };
  const slides = Number(propertiesOf(file).SlideCount);
  return slides > 0 ? { pageCount: slides } : {};
}

export async function describeXls(path: string): Promise<DocumentMetadata> {
  const file = await openCompoundFile(path);
  const workbook = file.stream('Workbook') ?? file.stream('Book');
  if (!workbook) throw new Error('its main part is missing');
  try {
    return describeWorkbook(workbook.length, (options) => file.parse(options));
  } catch (error) {
    if (/password-protected|Encryption/.test(messageOf(error))) return { encrypted: true };
    throw error;
  }
}

export async function describeXlsb(path: string, unpackedSize: number): Promise<DocumentMetadata> {
  const bytes = await readFile(path);
  return describeWorkbook(unpackedSize, (options) => sheetJs().read(bytes, options));
}

function describeWorkbook(size: number, parse: (options: ParsingOptions) => WorkBook): DocumentMetadata {
  if (size > MAX_COUNTED_BYTES)
    return describeSheets(parse({ bookSheets: true }).SheetNames.map((name) => ({ name })));
  const { SheetNames, Sheets } = parse({ ...VALUES_ONLY });
  const listed = SheetNames.slice(0, MAX_LISTED_SHEETS);
  const sheets = listed.map((name) => ({ name, ...countCells(Sheets[name]) }));
  return describeSheets(sheets, SheetNames.length);
}

function countCells(sheet: WorkSheet | undefined): SheetSize | undefined {
  if (!sheet) return undefined;
  const counter = new CellCounter();
  // The arrays have holes for empty rows and cells, which `forEach` skips.
  sheet['!data']?.forEach((cells) => {
    cells.forEach((cell, column) => {
      // A cell that only has a comment is of the type `z`.
      if (cell.t !== 'z') counter.add(column);
    });
    counter.endRow();
  });
  return counter.size;
}

/** The summary streams are the same in all legacy Office files, so the workbook reader can read them. */
function propertiesOf(file: CompoundFile): Record<string, unknown> {
  return { ...file.parse({ bookProps: true }).Props };
}

async function openCompoundFile(path: string): Promise<CompoundFile> {
  const xlsx = sheetJs();
  const container = xlsx.CFB.parse(await readFile(path));
  return {
    stream(name) {
      const content = xlsx.CFB.find(container, `/${name}`)?.content;
      return content && (Buffer.isBuffer(content) ? content : Buffer.from(content));
    },
    parse: (options) => xlsx.parse_xlscfb(container, options),
  };
}

/** Only the CommonJS build loads the code pages that old workbooks need. */
function sheetJs(): SheetJs {
  return createRequire(import.meta.url)('@e965/xlsx') as SheetJs;
}
