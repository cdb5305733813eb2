import { zip } from '../../file-types/fixtures.js';
import { flatDocument, frame, type Kind, openDocument, type PlainOffice } from './office-files.js';

/** Where the linked files are: the URL of a server, and that of a folder. Both have the same files. */
interface Places {
  server: string;
  folder: string;
}

const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const DRAWING = 'http://schemas.openxmlformats.org/drawingml/2006';
const NAMESPACES = `xmlns:r="${RELATIONSHIPS}" xmlns:a="${DRAWING}/main"`;
const EXTENT = 'cx="1000000" cy="1000000"';

type Links = [type: string, target: string][];

function relationships(links: Links) {
  const items = links.map(([type, target], at) => {
    const mode = /^\w+:/.test(target) ? 'TargetMode="External"' : '';
    return `<Relationship Id="r${at}" Type="${RELATIONSHIPS}/${type}" Target="${target}" ${mode}/>`;
  });
  return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${items.join('')}</Relationships>`;
}

function openXml(type: string, main: string, entries: Record<string, string | Buffer>) {
  return zip({
    '[Content_Types].xml': `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
      <Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
      <Override PartName="/${main}" ContentType="application/vnd.openxmlformats-officedocument.${type}.main+xml"/></Types>`,
    '_rels/.rels': relationships([['officeDocument', main]]),
    ...entries,
  });
}

/** A picture in DrawingML that links to the target of the relationship with this number. */
const linkedPicture = (prefix: string, at: number) =>
  `<${prefix}:pic><${prefix}:nvPicPr><${prefix}:cNvPr id="${at + 2}" name="p${at}"/><${prefix}:cNvPicPr/></${prefix}:nvPicPr>
   <${prefix}:blipFill><a:blip r:link="r${at}"/><a:stretch><a:fillRect/></a:stretch></${prefix}:blipFill>
   <${prefix}:spPr><a:xfrm><a:off x="${at * 1_100_000}" y="0"/><a:ext ${EXTENT}/></a:xfrm><a:prstGeom prst="rect"/></${prefix}:spPr></${prefix}:pic>`;

const imageLinks = (urls: string[]) => relationships(urls.map((url) => ['image', url]));

function docx(urls: string[], textUrls: string[]) {
  const pictures = urls.map(
    (
      _,
      at,
    ) => `<w:r><w:drawing><wp:inline><wp:extent ${EXTENT}/><wp:docPr id="${at + 1}" name="p${at}"/><a:graphic>
      <a:graphicData uri="${DRAWING}/picture">${linkedPicture('pic', at)}</a:graphicData></a:graphic></wp:inline></w:drawing></w:r>`,
  );
  const fields = textUrls.map(
    (url) => `<w:fldSimple w:instr='INCLUDETEXT "${url}"'><w:r><w:t>old</w:t></w:r></w:fldSimple>`,
  );
  return openXml('wordprocessingml.document', 'word/document.xml', {
    'word/document.xml': `<w:document ${NAMESPACES} xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"
      xmlns:wp="${DRAWING}/wordprocessingDrawing" xmlns:pic="${DRAWING}/picture">
      <w:body><w:p>${pictures.join('')}${fields.join('')}</w:p></w:body></w:document>`,
    'word/_rels/document.xml.rels': imageLinks(urls),
  });
}

function xlsx(urls: string[], serviceUrl: string) {
  const namespaces = `${NAMESPACES} xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`;
  const pictures = urls.map(
    (_, at) =>
      `<x:absoluteAnchor><x:pos x="${at * 1_100_000}" y="0"/><x:ext ${EXTENT}/>${linkedPicture('x', at)}<x:clientData/></x:absoluteAnchor>`,
  );
  return openXml('spreadsheetml.sheet', 'xl/workbook.xml', {
    'xl/workbook.xml': `<workbook ${namespaces}><sheets><sheet name="A" sheetId="1" r:id="r0"/></sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relationships([['worksheet', 'sheet.xml']]),
    'xl/sheet.xml': `<worksheet ${namespaces}><sheetData><row r="9"><c r="A9"><f>_xlfn.WEBSERVICE("${serviceUrl}")</f></c></row>
      </sheetData><drawing r:id="r0"/></worksheet>`,
    'xl/_rels/sheet.xml.rels': relationships([['drawing', 'drawing.xml']]),
    'xl/drawing.xml': `<x:wsDr ${NAMESPACES} xmlns:x="${DRAWING}/spreadsheetDrawing">${pictures.join('')}</x:wsDr>`,
    'xl/_rels/drawing.xml.rels': imageLinks(urls),
  });
}

function pptx(urls: string[]) {
  const namespaces = `${NAMESPACES} xmlns:p="http://schemas.openxmlformats.org/presentationml/2006/main"`;
  const pictures = urls.map((_, at) => linkedPicture('p', at));
  return openXml('presentationml.presentation', 'ppt/presentation.xml', {
    'ppt/presentation.xml': `<p:presentation ${namespaces}><p:sldIdLst><p:sldId id="256" r:id="r0"/></p:sldIdLst>
      <p:sldSz cx="9144000" cy="6858000"/></p:presentation>`,
    'ppt/_rels/presentation.xml.rels': relationships([['slide', 'slide.xml']]),
    'ppt/slide.xml': `<p:sld ${namespaces}><p:cSld><p:spTree>${pictures.join('')}</p:spTree></p:cSld></p:sld>`,
    'ppt/_rels/slide.xml.rels': imageLinks(urls),
  });
}

const link = (element: string, url: string, attributes = '') =>
  `<${element} xlink:href="${url}" xlink:type="simple" ${attributes}/>`;

/** The body of an OpenDocument that has these frames, and the other links that its kind can have. */
function body(kind: Kind, frames: string[], textUrls: string[] = []) {
  const shapes = frames.map((content, at) => frame(at, content)).join('');
  if (kind === 'text') {
    const sections = textUrls.map(
      (url, at) =>
        `<text:section text:name="s${at}">${link('text:section-source', url)}<text:p>old</text:p></text:section>`,
    );
    return `<text:p>${shapes}</text:p>${sections.join('')}`;
  }
  if (kind !== 'spreadsheet') return `<draw:page>${shapes}</draw:page>`;
  const rows = textUrls
    .flatMap((url) => [`COM.MICROSOFT.WEBSERVICE(&quot;${url}&quot;)`, `['${url}'#$Sheet1.A1]`])
    .map(
      (formula) => `<table:table-row><table:table-cell table:formula="of:=${formula}"/></table:table-row>`,
    );
  const linkedSheets = textUrls.map(
    (url, at) =>
      `<table:table table:name="s${at}">${link('table:table-source', url, 'table:mode="copy-all"')}</table:table>`,
  );
  return `<table:table table:name="A"><table:shapes>${shapes}</table:shapes>${rows.join('')}</table:table>${linkedSheets.join('')}`;
}

/** A slide with an embedded SVG picture, which shows the linked picture. */
function svgThatLinks(url: string) {
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="99" height="99">
    <rect width="99" height="99" fill="blue"/><image xlink:href="${url}" width="80" height="80"/></svg>`;
  const image = `<draw:image><office:binary-data>${Buffer.from(svg).toString('base64')}</office:binary-data></draw:image>`;
  return openDocument('presentation', body('presentation', [image]));
}

/**
 * A document of each format that links to `picture.png` and `text.txt` in both places. The query of a URL names the
 * format. The linked files must not exist yet, or LibreOffice would embed them when it writes the legacy formats.
 */
export async function linkingFiles(office: PlainOffice, { server, folder }: Places) {
  const urlsOf = (name: string, format: string) => [`${server}/${name}?${format}`, `${folder}/${name}`];
  const pictures = (format: string) => urlsOf('picture.png', format);
  const texts = (format: string) => urlsOf('text.txt', format);
  const images = (format: string) => pictures(format).map((url) => link('draw:image', url));

  const odf = (kind: Kind, format: string) => {
    const relative = `${'../'.repeat(12)}${new URL(folder).pathname.slice(1)}/picture.png`;
    const others = texts(format).flatMap((url) => [
      link('draw:object', url),
      link('draw:floating-frame', url),
    ]);
    return openDocument(
      kind,
      body(kind, [...images(format), link('draw:image', relative), ...others], texts(format)),
    );
  };
  const legacy = async (kind: Kind, source: string, format: string) =>
    (
      await office.convert(
        { [source]: flatDocument(kind, body(kind, images(format), texts(format))) },
        format,
      )
    )[0];
  const fields = [
    ...pictures('rtf').map((url) => `INCLUDEPICTURE "${url}" \\\\d`),
    ...texts('rtf').map((url) => `INCLUDETEXT "${url}"`),
  ].map((instruction) => `{\\field{\\*\\fldinst ${instruction}}{\\fldrslt }}`);

  return {
    docx: docx(pictures('docx'), texts('docx')),
    xlsx: xlsx(pictures('xlsx'), texts('xlsx')[0]),
    pptx: pptx(pictures('pptx')),
    odt: odf('text', 'odt'),
    ods: odf('spreadsheet', 'ods'),
    odp: odf('presentation', 'odp'),
    doc: await legacy('text', 'a.fodt', 'doc'),
    xls: await legacy('spreadsheet', 'a.fods', 'xls'),
    ppt: await legacy('presentation', 'a.fodp', 'ppt'),
    rtf: Buffer.from(`{\\rtf1 Text ${fields.join('')}\\par}`),
    svg: svgThatLinks(`${folder}/picture.png`),
  };
}
