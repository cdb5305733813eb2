import type { DocumentMetadata, SheetMetadata } from './document-metadata.js';

export const MAX_LISTED_SHEETS = 1000;
const MAX_NAME_LENGTH = 255;

export type SheetSize = Required<Omit<SheetMetadata, 'name'>>;

/** Counts the rows and the columns that contain a value. */
export class CellCounter {
  private rows = 0;
  private readonly columns = new Set<number>();
  private rowHasValue = false;

  add(column: number): void {
    this.columns.add(column);
    this.rowHasValue = true;
  }

  endRow(repeats = 1): void {
    if (this.rowHasValue) this.rows += repeats;
    this.rowHasValue = false;
  }

  get size(): SheetSize {
    return { rows: this.rows, columns: this.columns.size };
  }
}

export function describeSheets(sheets: SheetMetadata[], sheetCount = sheets.length): DocumentMetadata {
  const listed = sheets.slice(0, MAX_LISTED_SHEETS);
  return { sheetCount, sheets: listed.map((sheet) => ({ ...sheet, name: storable(sheet.name) })) };
}

/** PostgreSQL's JSON takes neither NUL nor half of a surrogate pair. */
function storable(name: string): string {
  return name.slice(0, MAX_NAME_LENGTH).replace(/[\0\p{Cs}]/gu, '');
}
