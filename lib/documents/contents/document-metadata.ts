/** Values that the file does not state are omitted. If a document is locked, only `encrypted` is set. */
export interface DocumentMetadata {
  /** The number of pages or slides. */
  pageCount?: number;
  /** The number of sheets of a spreadsheet, hidden ones included. A CSV file has one. */
  sheetCount?: number;
  /** The first 1,000 sheets, in their order. */
  sheets?: SheetMetadata[];
  /** Set only if the document needs a password or has DRM. */
  encrypted?: true;
  /** Set only if the file contains a usable picture of itself. */
  thumbnail?: true;
}

/** `rows` and `columns` are omitted if the sheet is too large to count quickly. */
export interface SheetMetadata {
  name: string;
  /** The number of rows that contain a value. A header row counts, and an empty row does not. */
  rows?: number;
  /** The number of columns that contain a value. */
  columns?: number;
}
