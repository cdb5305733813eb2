import { type DocumentFormat, formatOf } from '../contents/document-types.js';

/** How LibreOffice reads one format, and writes it as a PDF. */
interface Filters {
  /** They are tried in order. Without a named filter, LibreOffice would read any of its formats, such as HTML. */
  imports: string[];
  export: string;
  /** LibreOffice's settings do not keep the server's files out of this format. Only Landlock does. */
  needsLandlock?: true;
}

/** A long table has thousands of pages, and writing all of them would run into the timeout. */
const MAX_SPREADSHEET_PAGES = 100;

const TEXT = 'pdf:writer_pdf_Export';
const SLIDES = 'pdf:impress_pdf_Export';
const SHEETS = `pdf:calc_pdf_Export:{"PageRange":{"type":"string","value":"1-${MAX_SPREADSHEET_PAGES}"}}`;

/** List a format only if a test shows that its links reach no URL and no local file. */
const FILTERS: Partial<Record<DocumentFormat, Filters>> = {
  doc: { imports: ['MS Word 97', 'MS WinWord 6.0'], export: TEXT },
  docx: { imports: ['MS Word 2007 XML'], export: TEXT },
  odt: { imports: ['writer8'], export: TEXT },
  // The reader of RTF opens the file of an INCLUDEPICTURE field whatever the settings say.
  rtf: { imports: ['Rich Text Format'], export: TEXT, needsLandlock: true },
  xls: { imports: ['MS Excel 97'], export: SHEETS },
  xlsx: { imports: ['Calc MS Excel 2007 XML'], export: SHEETS },
  ods: { imports: ['calc8'], export: SHEETS },
  ppt: { imports: ['MS PowerPoint 97'], export: SLIDES },
  pptx: { imports: ['Impress MS PowerPoint 2007 XML'], export: SLIDES },
  odp: { imports: ['impress8'], export: SLIDES },
};

export function filtersOf(contentType: string): Filters | undefined {
  const format = formatOf(contentType);
  return format && FILTERS[format];
}

export function isSpreadsheet(contentType: string): boolean {
  return filtersOf(contentType)?.export === SHEETS;
}
