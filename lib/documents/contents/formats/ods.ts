import type { SheetMetadata } from '../document-metadata.js';
import type { PackageReader } from '../package-reader.js';
import { OverBudget } from '../read-budget.js';
import { CellCounter, describeSheets, MAX_LISTED_SHEETS } from '../sheets.js';
import { attribute, type XmlVisitor } from '../xml.js';
import { openDocument } from './open-document.js';

const MAX_COLUMNS = 16_384;
const MAX_ROWS = 2 ** 24;
/** A few bytes can repeat a value thousands of times, so the budget of bytes does not limit this work. */
const MAX_ADDED_CELLS = 4_000_000;
/** LibreOffice keeps the cells of a linked file as a table with a name such as `'file:///a.ods'#Sheet1`. */
const LINKED_TABLE = /^'.*'#/;

export const ods: PackageReader = {
  ...openDocument,

  async describe(zip) {
    if (!zip.has('content.xml')) return {};
    const visitor = new SheetVisitor();
    await zip.visit('content.xml', visitor);
    return describeSheets(visitor.sheets, visitor.sheetCount);
  },
};

class SheetVisitor implements XmlVisitor {
  readonly sheets: SheetMetadata[] = [];
  sheetCount = 0;
  private name = '';
  private counter = new CellCounter();
  /** A cell may contain a drawing with a table of its own. Only the cells at level 1 are those of a sheet. */
  private tableLevel = 0;
  private rowRepeats = 1;
  private column = 0;
  private cell = { repeats: 1, hasValue: false };
  private addedCells = 0;

  open(name: string, attributes: Record<string, string>): void {
    if (name === 'table' && ++this.tableLevel === 1) {
      this.name = attribute(attributes, 'name') ?? '';
      this.counter = new CellCounter();
    }
    if (this.tableLevel !== 1) return;
    if (name === 'table-row') {
      this.rowRepeats = repeatsOf(attribute(attributes, 'number-rows-repeated'), MAX_ROWS);
      this.column = 0;
    } else if (isCell(name)) {
      const type = attribute(attributes, 'value-type') ?? 'void';
      this.cell = {
        repeats: repeatsOf(attribute(attributes, 'number-columns-repeated'), MAX_COLUMNS),
        hasValue: type !== 'void' || attribute(attributes, 'formula') !== undefined,
      };
    }
  }

  /** Some writers give a text cell no type. The text of a comment or a drawing is not a value. */
  text(_text: string, parents: readonly string[]): void {
    if (this.tableLevel === 1) this.cell.hasValue ||= isCell(parents[parents.indexOf('p') - 1]);
  }

  close(name: string, parents: readonly string[]): void {
    if (name === 'table' && --this.tableLevel === 0 && parents.at(-1) === 'spreadsheet') this.endSheet();
    if (this.tableLevel !== 1) return;
    if (name === 'table-row') this.counter.endRow(this.rowRepeats);
    else if (isCell(name)) this.endCell();
  }

  private endCell(): void {
    const start = this.column;
    this.column = Math.min(start + this.cell.repeats, MAX_COLUMNS);
    if (!this.cell.hasValue) return;
    this.addedCells += this.column - start;
    if (this.addedCells > MAX_ADDED_CELLS) throw new OverBudget();
    for (let column = start; column < this.column; column++) this.counter.add(column);
  }

  private endSheet(): void {
    if (LINKED_TABLE.test(this.name)) return;
    if (++this.sheetCount <= MAX_LISTED_SHEETS) this.sheets.push({ name: this.name, ...this.counter.size });
  }
}

function isCell(name: string | undefined): boolean {
  return name === 'table-cell' || name === 'covered-table-cell';
}

function repeatsOf(stated: string | undefined, max: number): number {
  return Math.min(Math.max(Number.parseInt(stated ?? '1', 10) || 1, 1), max);
}
