import { describe, expect, test } from '@jest/globals';
import { ActiveBlobDocumentsModule } from 'nestjs-activeblob/documents';
import { zip } from '../../file-types/fixtures.js';
import { bodyOf } from '../../support/http.js';
import { flat, look, quadrants, UPRIGHT } from '../../support/pictures.js';
import { useApp } from '../../support/app.js';
import {
  compound,
  doc,
  docx,
  epub,
  openDocument,
  paragraph,
  ppt,
  pptx,
  withStatedSize,
  words,
  workbook,
  worksheet,
  xlsx,
} from './contents-files.js';

const app = useApp({
  imports: [ActiveBlobDocumentsModule.forRoot({ sofficePath: false })],
  options: { limits: { pixels: 1_000_000 } },
});
const picture = await quadrants().png().toBuffer();
const otherPicture = await flat('black').png().toBuffer();

const store = (data: Buffer | string, filename?: string) =>
  app.blobs.create({ data: Buffer.from(data), filename });

async function metadataOf(data: Buffer | string, filename?: string): Promise<any> {
  const blob = await store(data, filename);
  expect(blob.analysisError).toBeNull();
  return blob.metadata;
}

const sheetsOf = async (data: Buffer | string, filename?: string) =>
  (await metadataOf(data, filename)).sheets;

describe('page counts', () => {
  const text = paragraph(5000);
  const odt = (characters: number) =>
    openDocument('text', `<text:p>${'a'.repeat(5000)}</text:p>`, {
      'meta.xml': `<meta><meta:document-statistic meta:page-count="3" meta:character-count="${characters}"/></meta>`,
    });

  test.each([
    ['DOCX', docx(text, { statistics: { Pages: 3, Characters: 4300 } })],
    ['DOC', doc({ pages: 3, stated: 4300, characters: 5000 })],
    ['ODT', odt(5000)],
    ['PPTX, whatever its statistics say', pptx(3, { statistics: { Slides: 1 } })],
    ['PPT', ppt({ slides: 3 })],
    ['ODP', openDocument('presentation', '<draw:page><presentation:notes/></draw:page>'.repeat(3))],
  ])('of %s', async (_, data) => {
    expect(await metadataOf(data)).toEqual({ pageCount: 3 });
  });

  test.each([
    ['a DOCX without statistics', docx(text)],
    ['a DOCX with the statistics of its template', docx(text, { statistics: { Pages: 1, Characters: 90 } })],
    [
      'a DOCX with more page breaks than pages',
      docx(text + '<w:br w:type="page"/>'.repeat(2), { statistics: { Pages: 2, Characters: 5000 } }),
    ],
    [
      'a DOCX that Word saved before it had counted',
      docx(`${text}<w:lastRenderedPageBreak/>`, { statistics: { Pages: 1, Characters: 5000 } }),
    ],
    ['a DOC with too much text for its pages', doc({ pages: 1, stated: 90_000, characters: 100_000 })],
    ['an ODT with the statistics of its template', odt(90)],
    ['a PPT that states none', ppt({})],
  ])('are omitted for %s', async (_, data) => {
    expect(await metadataOf(data)).toEqual({});
  });
});

describe('sheets', () => {
  const cell = '<c><v>1</v></c>';
  const odsCell = '<table:table-cell office:value-type="float"/>';
  const odsRow = (cells: string, repeats = 1) =>
    `<table:table-row table:number-rows-repeated="${repeats}">${cells}</table:table-row>`;
  const odsTable = (name: string, rows = '') => `<table:table table:name="${name}">${rows}</table:table>`;

  test.each(['xlsx', 'xls', 'xlsb', 'ods'] as const)('of %s', async (type) => {
    const rows = [['a', 'b', null, 'c'], [], [0, false], [null, 2]];
    expect(await metadataOf(workbook(type, { 'Größe & Co': rows, Empty: [] }))).toEqual({
      sheetCount: 2,
      sheets: [
        { name: 'Größe & Co', rows: 3, columns: 3 },
        { name: 'Empty', rows: 0, columns: 0 },
      ],
    });
  });

  test.each([
    ['a dimension that is too small', worksheet(`<row>${cell}${cell}</row>`, '<dimension ref="A1"/>')],
    [
      'a dimension that is too large',
      worksheet(`<row>${cell}${cell}</row>`, '<dimension ref="A1:XFD1048576"/>'),
    ],
    [
      'formatted empty cells',
      worksheet(`<row>${cell}${cell}<c s="1"/></row><row><c s="1"><v></v></c></row>`),
    ],
    [
      'cells far apart',
      worksheet('<row r="1048576"><c r="A1048576"><v>1</v></c><c r="XFD1048576"><v>1</v></c></row>'),
    ],
    [
      'inline text and a formula without a result',
      worksheet('<row><c><is><r><t>a</t></r></is></c><c><f>A1</f></c></row>'),
    ],
    ['prefixes', worksheet(`<row>${cell}${cell}</row>`).replace(/<\/?/g, '$&x:')],
  ])('of an XLSX with %s', async (_, content) => {
    expect(await sheetsOf(xlsx([['A', content]]))).toEqual([{ name: 'A', rows: 1, columns: 2 }]);
  });

  test('of an XLS do not count a cell that only has a comment', async () => {
    const data = workbook('xls', { A: [[1], [null, { t: 'z', c: [{ a: 'Al', t: 'a comment' }] }]] });
    expect(await sheetsOf(data)).toEqual([{ name: 'A', rows: 1, columns: 1 }]);
  });

  test('include hidden ones, and their names can always be stored', async () => {
    const data = xlsx([['a_x0000__xD800_&lt;b', worksheet(`<row>${cell}</row>`), 'state="veryHidden"']]);
    expect(await sheetsOf(data)).toEqual([{ name: 'a<b', rows: 1, columns: 1 }]);
  });

  test('of an ODS count repeated values, but no repeated empty cells, comments or linked tables', async () => {
    const empty = '<table:table-cell table:number-columns-repeated="16000"/>';
    const comment =
      '<table:table-cell><office:annotation><text:p>a</text:p></office:annotation></table:table-cell>';
    const rows = [
      odsRow(odsCell.replace('/>', ' table:number-columns-repeated="3"/>') + empty, 4),
      odsRow(empty, 1_000_000),
      odsRow(
        `${empty}<table:table-cell><text:p><text:span>a</text:span></text:p></table:table-cell>${comment}`,
      ),
    ];
    const body = odsTable('A', rows.join('')) + odsTable("'file:///b.ods'#B", odsRow(odsCell));
    expect(await sheetsOf(openDocument('spreadsheet', body))).toEqual([{ name: 'A', rows: 5, columns: 4 }]);
  });

  test.each([
    ['XLSX', () => xlsx(Array.from({ length: 1001 }, (_, at) => [`S${at}`]))],
    ['ODS', () => openDocument('spreadsheet', odsTable('S').repeat(1001))],
  ])('of an %s are listed up to 1,000', async (_, make) => {
    const { sheetCount, sheets } = await metadataOf(make());
    expect(sheetCount).toBe(1001);
    expect(sheets).toHaveLength(1000);
  });

  test.each([
    [
      'too large',
      withStatedSize(
        xlsx([
          ['A', worksheet('')],
          ['B', worksheet('')],
        ]),
        'parts/sheets/0.xml',
        2 ** 31,
      ),
    ],
    [
      'nested without end',
      xlsx([
        ['A', '<a>'.repeat(1000)],
        ['B', worksheet('')],
      ]),
    ],
  ])('keep only the name of one that is %s', async (_, data) => {
    expect(await sheetsOf(data)).toEqual([{ name: 'A' }, { name: 'B', rows: 0, columns: 0 }]);
  });

  test('are not read past the size that the ZIP file states', async () => {
    const data = withStatedSize(xlsx([['A', worksheet(' '.repeat(100_000))]]), 'parts/sheets/0.xml', 100);
    expect((await store(data)).analysisError).toMatch(/too many bytes/);
  });

  test('do not expand entities', async () => {
    const content = `<!DOCTYPE a [<!ENTITY name "expanded">]><spreadsheet>${odsTable('&name;')}</spreadsheet>`;
    const [{ name }] = await sheetsOf(openDocument('spreadsheet', '', { 'content.xml': content }));
    expect(name).toBe('&name;');
  });
});

describe('a CSV file', () => {
  const csv = 'name,city,amount\nZoë,"Köln, DE",1.5\nAl,"say ""hi""\nthere",2\n';
  const semicolons = 'name;city;amount\nZoë;Köln, DE;1,5\nAl;"a\nb";2,25\n';
  const utf16 = (text: string) => Buffer.from(text, 'utf16le');

  test.each([
    ['commas', csv],
    ['a byte-order mark before a quote', `\ufeff"na,me"${csv.slice(4)}`],
    ['UTF-16', utf16(`\ufeff${csv}`)],
    ['UTF-16, big-endian', utf16(`\ufeff${csv}`).swap16()],
    ['UTF-16 without a mark', utf16(csv)],
    ['UTF-32', words(...Array.from(`\ufeff${csv}`, (character) => character.charCodeAt(0)))],
    ['Windows-1252', Buffer.from(csv, 'latin1')],
    ['semicolons and decimal commas', semicolons],
    ['decimal commas and no header', '1,5;2,5;3,5\n'.repeat(3)],
    ['tabs', semicolons.replaceAll(';', '\t')],
    ['tabs and quotes that are text', 'a\tb\tc\n"Hi" she said\t1\t2\nd\t5"\t3\n'],
    ['a sep= line', `sep=:\r\n${semicolons.replaceAll(';', ':')}`],
    ['CRLF', csv.replaceAll('\n', '\r\n')],
    ['CR', csv.replaceAll('\n', '\r')],
    ['mixed line ends', 'a,b,c\r\nd,e,f\ng,h,i\r'],
    ['no final line end', csv.trimEnd()],
    ['a title and ragged rows', 'Sales, by city\na;b\nc;d;e\n'],
    ['empty lines and cells', `\n\n${csv.replace('amount', 'amount,,')}\n,,\n \n\x1a`],
  ])('with %s', async (_, data) => {
    expect(await sheetsOf(data, 'a.csv')).toEqual([{ name: 'Sheet1', rows: 3, columns: 3 }]);
  });

  test('with one column is not split at a semicolon in its text', async () => {
    expect(await sheetsOf('note\na; b\nc\nd\n', 'a.csv')).toMatchObject([{ rows: 4, columns: 1 }]);
  });

  test('with quoted line ends is counted across chunks', async () => {
    const data = '"é\r\n""b""" ,"c"\r\n'.repeat(30_001);
    expect(await sheetsOf(data, 'a.csv')).toMatchObject([{ rows: 30_001, columns: 2 }]);
  });

  test.each([
    ['a quote that is never closed', 'a,b\n"c,d\ne,f\n'],
    ['a line without end', 'a,'.repeat(600_000)],
  ])('with %s has no counts', async (_, data) => {
    expect(await sheetsOf(data, 'a.csv')).toEqual([{ name: 'Sheet1' }]);
  });
});

describe('the picture inside', () => {
  const item = (attributes: string) =>
    `<manifest><item id="x" href="other.png"/><item ${attributes}/></manifest>`;
  const images = { 'book/other.png': otherPicture, 'art/a b.png': picture };
  const href = 'href="../art/a%20b.png"';

  test.each(
    [
      ['an ODT', openDocument('text', '', { 'Thumbnails/thumbnail.png': picture })],
      ['a DOCX', docx(paragraph(9), { thumbnail: picture })],
      ['a PPTX', pptx(1, { thumbnail: picture })],
      ['a Pages file', zip({ 'Data/preview.jpg': otherPicture, 'preview.jpg': picture }), 'a.pages'],
      ['an old Keynote file', zip({ 'QuickLook/Thumbnail.jpg': picture }), 'a.key'],
      ['a Numbers folder', zip({ 'a.numbers/preview.jpg': picture }), 'a.numbers'],
      ['an EPUB 3', epub(item(`id="a" properties="svg cover-image" ${href}`), images)],
      ['an EPUB 2', epub(`<opf:meta content="a" name="cover"/>${item(`id="a" ${href}`)}`, images)],
      [
        'an EPUB with a cover page',
        epub('<guide><reference type="cover" href="c.xhtml#top"/></guide>', {
          ...images,
          'book/c.xhtml': `<html><svg><image xlink:${href}/></svg></html>`,
        }),
      ],
    ].map(([kind, data, filename]) => ({
      kind,
      data: data as Buffer,
      filename: filename as string | undefined,
    })),
  )('$kind is its preview', async ({ data, filename }) => {
    const blob = await store(data, filename);
    const response = await app.fetch(blob.representation({}).url());
    expect(blob.metadata).toMatchObject({ thumbnail: true });
    expect((await look(await bodyOf(response))).corners).toEqual(UPRIGHT);
  });

  test.each([
    ['a WMF', () => Buffer.from('d7cdc69a0000000000001000100060000000000000000100090000030000', 'hex')],
    ['an SVG', () => Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')],
    ['damaged', () => picture.subarray(0, 20)],
    ['larger than limits.pixels', () => flat('red', 1001, 1000).png().toBuffer()],
  ])('is not used if it is %s', async (_, make) => {
    expect(await metadataOf(pptx(1, { thumbnail: await make() }))).toEqual({ pageCount: 1 });
  });

  test.each([
    ['DOCX', docx(paragraph(900), { thumbnail: picture, statistics: { Characters: 0 } })],
    ['PPTX', pptx(2, { thumbnail: picture, statistics: { Slides: 0 } })],
  ])('a generated %s is not used, because it shows the empty template', async (_, data) => {
    expect(await metadataOf(data)).not.toHaveProperty('thumbnail');
  });
});

describe('a locked document', () => {
  const encryption = (algorithm: string) => ({
    'META-INF/encryption.xml': `<encryption><enc:EncryptionMethod Algorithm="${algorithm}"/></encryption>`,
  });
  const wrapped = compound({ EncryptionInfo: Buffer.alloc(64), EncryptedPackage: Buffer.alloc(64) });
  const beginWorkbook = Buffer.from('0908100000060500' + '00'.repeat(12), 'hex');
  const filePass = Buffer.from('2f003600010001000100' + '11'.repeat(48), 'hex');

  test.each([
    ['a.docx', wrapped],
    ['a.xlsx', wrapped],
    ['a.doc', doc({ flags: 0x100 })],
    ['a.xls', compound({ Workbook: Buffer.concat([beginWorkbook, filePass]) })],
    ['a.ppt', ppt({ slides: 3, token: 0xf3d1c4df })],
    [
      'a.odt',
      openDocument('text', '', {
        'META-INF/manifest.xml': '<m:manifest><m:file-entry><m:encryption-data/></m:file-entry></m:manifest>',
        'Thumbnails/thumbnail.png': picture,
      }),
    ],
    ['a.pages', zip({ '.iwpv2': 'verifier', 'preview.jpg': picture })],
    ['a.epub', epub('', encryption('http://www.w3.org/2001/04/xmlenc#aes128-cbc'))],
  ])('%s is stored, and says so', async (filename, data) => {
    const blob = await store(data, filename);
    expect(blob.metadata).toEqual({ encrypted: true });
    expect(blob.representable).toBe(false);
  });

  test('is not a book whose fonts are obfuscated', async () => {
    expect(await metadataOf(epub('', encryption('http://www.idpf.org/2008/embedding')))).toEqual({});
  });
});

test.each([
  ['HTML', 'a.xls', '<html><body><table><tr><td>1</td></tr></table></body></html>', 'text/html'],
  ['a bare table', 'a.xls', '<table><tr><td>1</td></tr></table>', 'text/html'],
  ['CSV', 'a.xls', 'a,b\n1,2\n', 'text/csv'],
  ['XML', 'a.xls', '<?xml version="1.0"?><Workbook/>', 'application/xml'],
  ['RTF', 'a.doc', '{\\rtf1 Hello}', 'application/rtf'],
  ['plain text', 'a.doc', 'Hello', 'text/plain'],
])(
  '%s that is named %s is not taken for a legacy Office file',
  async (_name, filename, data, contentType) => {
    const blob = await store(data, filename);
    expect(blob.contentType).toBe(contentType);
    expect(blob.analysisError).toBeNull();
  },
);

test('a damaged document is stored with the reason', async () => {
  const blob = await store(withStatedSize(pptx(1), '_rels/.rels', 5));
  expect(blob.analyzed).toBe(false);
  expect(blob.analysisError).toMatch(/cannot be decoded/);
});
