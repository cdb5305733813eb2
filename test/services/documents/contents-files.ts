import { createRequire } from 'node:module';
import { zip } from '../../file-types/fixtures.js';

const XLSX = createRequire(import.meta.url)('@e965/xlsx') as typeof import('@e965/xlsx');

type Entries = Record<string, string | Buffer>;

const OFFICE = 'application/vnd.openxmlformats-officedocument';
const TYPES = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

const relationships = (links: [type: string, target: string][]) =>
  `<Relationships>${links
    .map(([type, target], at) => `<Relationship Id="r${at}" Type="${TYPES}/${type}" Target="${target}"/>`)
    .join('')}</Relationships>`;

interface Extras {
  statistics?: Record<string, number>;
  thumbnail?: Buffer;
}

function openXml(type: string, main: string, { statistics, thumbnail }: Extras, entries: Entries = {}) {
  const stated = Object.entries(statistics ?? {}).map(([name, value]) => `<${name}>${value}</${name}>`);
  return zip({
    '[Content_Types].xml': `<Types><Override ContentType="${OFFICE}.${type}.main+xml"/></Types>`,
    '_rels/.rels': relationships([
      ['officeDocument', 'parts/main.xml'],
      ['extended-properties', 'docProps/app.xml'],
      ['metadata/thumbnail', '/docProps/Small%20picture.bin'],
    ]),
    'parts/main.xml': main,
    ...(statistics && { 'docProps/app.xml': `<Properties>${stated.join('')}</Properties>` }),
    ...(thumbnail && { 'docProps/small picture.bin': thumbnail }),
    ...entries,
  });
}

export const paragraph = (characters: number) => `<w:p><w:r><w:t>${'a'.repeat(characters)}</w:t></w:r></w:p>`;

export const docx = (body: string, extras: Extras = {}) =>
  openXml('wordprocessingml.document', `<w:document><w:body>${body}</w:body></w:document>`, extras);

export function pptx(slides: number, extras: Extras = {}) {
  const list = `<p:sldIdLst>${'<p:sldId/>'.repeat(slides)}</p:sldIdLst>`;
  const sections = `<p:extLst><p:ext><p:section>${list}</p:section></p:ext></p:extLst>`;
  return openXml(
    'presentationml.presentation',
    `<p:presentation>${list}${sections}</p:presentation>`,
    extras,
  );
}

export const worksheet = (rows: string, before = '') =>
  `<worksheet>${before}<sheetData>${rows}</sheetData></worksheet>`;

/** A sheet without content has no part. */
export function xlsx(sheets: [name: string, content?: string | Buffer, attributes?: string][]) {
  const list = sheets.map(
    ([name, , attributes = ''], at) => `<sheet name="${name}" r:id="r${at}" ${attributes}/>`,
  );
  const parts = sheets.flatMap(([, content], at) => (content ? [[`parts/sheets/${at}.xml`, content]] : []));
  return openXml(
    'spreadsheetml.sheet',
    `<workbook><sheets>${list.join('')}</sheets></workbook>`,
    {},
    {
      'parts/_rels/main.xml.rels': relationships(sheets.map((_, at) => ['worksheet', `sheets/${at}.xml`])),
      ...Object.fromEntries(parts),
    },
  );
}

export const openDocument = (kind: string, body: string, entries: Entries = {}) =>
  zip({
    mimetype: `application/vnd.oasis.opendocument.${kind}`,
    'content.xml': `<office:document-content><office:body><office:${kind}>${body}</office:${kind}></office:body></office:document-content>`,
    ...entries,
  });

export const epub = (opf: string, entries: Entries = {}) =>
  zip({
    mimetype: 'application/epub+zip',
    'META-INF/container.xml':
      '<container><rootfiles><rootfile full-path="book/a.opf"/></rootfiles></container>',
    'book/a.opf': `<package>${opf}</package>`,
    ...entries,
  });

export function workbook(
  bookType: 'biff5' | 'xls' | 'xlsb' | 'xlsx' | 'ods',
  sheets: Record<string, unknown[][]>,
) {
  const book = XLSX.utils.book_new();
  for (const [name, rows] of Object.entries(sheets))
    XLSX.utils.book_append_sheet(book, XLSX.utils.aoa_to_sheet(rows), name);
  return XLSX.write(book, { type: 'buffer', bookType }) as Buffer;
}

export function compound(streams: Record<string, Buffer>) {
  const container = XLSX.CFB.utils.cfb_new();
  for (const [name, content] of Object.entries(streams))
    XLSX.CFB.utils.cfb_add(container, `/${name}`, content);
  return XLSX.CFB.write(container, { type: 'buffer' }) as Buffer;
}

/** 32-bit little-endian numbers. */
export const words = (...values: number[]) => Buffer.from(Uint32Array.from(values).buffer);

/** A legacy property stream of integers, by their ids ([MS-OLEPS]). */
function propertySet(formatId: string, properties: Record<number, number>) {
  const entries = Object.entries(properties);
  const start = 8 + 8 * entries.length;
  return Buffer.concat([
    words(0xfffe, 0, 0, 0, 0, 0, 1),
    Buffer.from(formatId, 'hex'),
    words(48, start + 8 * entries.length, entries.length),
    ...entries.map(([id], at) => words(Number(id), start + 8 * at)),
    ...entries.map(([, value]) => words(3, value)),
  ]);
}

export function doc({ pages = 1, stated = 0, characters = 0, flags = 0 }) {
  const header = Buffer.alloc(512);
  header.writeUInt16LE(0xa5ec, 0);
  header.writeUInt16LE(0xc1, 2);
  header.writeUInt16LE(flags, 10);
  header.writeUInt32LE(characters, 76);
  const summary = propertySet('e0859ff2f94f6810ab9108002b27b3d9', { 14: pages, 16: stated });
  return compound({ WordDocument: header, '\x05SummaryInformation': summary });
}

export const ppt = ({ slides = 0, token = 0xe391c05f }) =>
  compound({
    'PowerPoint Document': Buffer.alloc(64),
    'Current User': words(0x0ff60000, 20, 20, token, 0),
    '\x05DocumentSummaryInformation': propertySet('02d5cdd59c2e1b10939708002b2cf9ae', { 7: slides }),
  });

/** Changes the size that a ZIP file's directory states for an entry. */
export function withStatedSize(archive: Buffer, name: string, size: number) {
  const changed = Buffer.from(archive);
  changed.writeUInt32LE(size, changed.lastIndexOf(name) - 46 + 24);
  return changed;
}
