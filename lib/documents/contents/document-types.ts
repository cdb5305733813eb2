const OPEN_XML = 'application/vnd.openxmlformats-officedocument';
const OPEN_DOCUMENT = 'application/vnd.oasis.opendocument';

const TYPES_BY_FORMAT = {
  doc: ['application/msword'],
  xls: ['application/vnd.ms-excel'],
  ppt: ['application/vnd.ms-powerpoint'],
  docx: [
    `${OPEN_XML}.wordprocessingml.document`,
    `${OPEN_XML}.wordprocessingml.template`,
    'application/vnd.ms-word.document.macroenabled.12',
    'application/vnd.ms-word.template.macroenabled.12',
  ],
  xlsx: [
    `${OPEN_XML}.spreadsheetml.sheet`,
    `${OPEN_XML}.spreadsheetml.template`,
    'application/vnd.ms-excel.sheet.macroenabled.12',
    'application/vnd.ms-excel.template.macroenabled.12',
  ],
  xlsb: ['application/vnd.ms-excel.sheet.binary.macroenabled.12'],
  pptx: [
    `${OPEN_XML}.presentationml.presentation`,
    `${OPEN_XML}.presentationml.slideshow`,
    `${OPEN_XML}.presentationml.template`,
    'application/vnd.ms-powerpoint.presentation.macroenabled.12',
    'application/vnd.ms-powerpoint.slideshow.macroenabled.12',
    'application/vnd.ms-powerpoint.template.macroenabled.12',
  ],
  odt: [`${OPEN_DOCUMENT}.text`, `${OPEN_DOCUMENT}.text-template`],
  ods: [`${OPEN_DOCUMENT}.spreadsheet`, `${OPEN_DOCUMENT}.spreadsheet-template`],
  odp: [`${OPEN_DOCUMENT}.presentation`, `${OPEN_DOCUMENT}.presentation-template`],
  odg: [`${OPEN_DOCUMENT}.graphics`, `${OPEN_DOCUMENT}.graphics-template`],
  rtf: ['application/rtf'],
  iwork: ['application/vnd.apple.pages', 'application/vnd.apple.numbers', 'application/vnd.apple.keynote'],
  epub: ['application/epub+zip'],
  csv: ['text/csv', 'text/tab-separated-values'],
};

/** A group of content types that are read in the same way. */
export type DocumentFormat = keyof typeof TYPES_BY_FORMAT;

export const DOCUMENT_TYPES: readonly string[] = Object.values(TYPES_BY_FORMAT).flat();

export function formatOf(contentType: string): DocumentFormat | undefined {
  const formats = Object.keys(TYPES_BY_FORMAT) as DocumentFormat[];
  return formats.find((format) => TYPES_BY_FORMAT[format].includes(contentType));
}
