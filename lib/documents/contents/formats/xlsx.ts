import type { SheetMetadata } from '../document-metadata.js';
import type { PackageReader } from '../package-reader.js';
import { OverBudget, unlessOverBudget } from '../read-budget.js';
import { CellCounter, describeSheets, MAX_LISTED_SHEETS, type SheetSize } from '../sheets.js';
import { attribute } from '../xml.js';
import type { ZipPackage } from '../zip-package.js';
import { mainPart, relationshipsOf, thumbnailParts } from './open-xml.js';

const MAX_COLUMNS = 16_384;

export const xlsx: PackageReader = {
  pictures: thumbnailParts,

  async describe(zip) {
    const workbook = await mainPart(zip);
    const listed = await zip.elements(workbook, 'sheet');
    const relationships = (await unlessOverBudget(relationshipsOf(zip, workbook))) ?? [];
    const parts = new Map(relationships.map(({ id, part }) => [id, part]));
    const sheets: SheetMetadata[] = [];
    for (const sheet of listed.slice(0, MAX_LISTED_SHEETS)) {
      const part = parts.get(attribute(sheet, 'id') ?? '');
      const size = part && zip.has(part) ? await unlessOverBudget(countCells(zip, part)) : undefined;
      sheets.push({ name: unescapeName(sheet.name ?? ''), ...size });
    }
    return describeSheets(sheets, listed.length);
  },
};

/** A sheet's `<dimension>` is not used: it includes formatted empty cells, and many writers get it wrong. */
async function countCells(zip: ZipPackage, part: string): Promise<SheetSize> {
  const counter = new CellCounter();
  let column = 0;
  await zip.visit(part, {
    open(name, attributes, parents) {
      if (name === 'c') column = columnOf(attributes.r) || column + 1;
      else if (name === 'f' && parents.at(-1) === 'c') counter.add(column);
      if (column > MAX_COLUMNS) throw new OverBudget();
    },
    text(text, parents) {
      const element = parents.at(-1);
      if ((element === 'v' || element === 't') && parents[3] === 'c' && text !== '') counter.add(column);
    },
    close(name) {
      if (name !== 'row') return;
      counter.endRow();
      column = 0;
    },
  });
  return counter.size;
}

/** Returns 28 for `AB7`, and 0 if the cell has no reference. */
function columnOf(reference = ''): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++)
    column = column * 26 + (reference.charCodeAt(at) & 31);
  return column;
}

/** Excel writes some characters as `_x000A_`. */
function unescapeName(name: string): string {
  return name.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}
