import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import type { ParseResult } from 'papaparse';
import type { BlobFile } from '../../../processors/blob-processor.js';
import { decodeChunks } from '../decode-chunks.js';
import type { DocumentMetadata } from '../document-metadata.js';
import { OverBudget, type ReadBudget, unlessOverBudget } from '../read-budget.js';
import { CellCounter, describeSheets, type SheetSize } from '../sheets.js';
import { type Dialect, detectDialect, hasValue } from './csv-dialect.js';

/** A CSV file states no name, and equal files with different filenames share their metadata. */
const SHEET_NAME = 'Sheet1';
/** The parser keeps an unfinished row in memory, and reads it again with each chunk. */
const MAX_ROW_LENGTH = 1024 ** 2;

export async function describeCsv(file: BlobFile, budget: ReadBudget): Promise<DocumentMetadata> {
  return describeSheets([{ name: SHEET_NAME, ...(await unlessOverBudget(measure(file, budget))) }]);
}

async function measure(file: BlobFile, budget: ReadBudget): Promise<SheetSize | undefined> {
  budget.expect(file.size);
  let sample = '';
  for await (sample of textOf(file, budget)) break;
  const dialect = await detectDialect(sample, file.contentType === 'text/csv' ? ',' : '\t');
  const size = await countCells(textOf(file, budget), dialect, { quoted: true });
  // Many programs write tab-separated values without quoting, so a quote there may be plain text.
  if (size || dialect.delimiter !== '\t') return size;
  return countCells(textOf(file, budget), dialect, { quoted: false });
}

/** The parser takes one kind of line end, but a file may mix them. */
async function* textOf({ path }: BlobFile, budget: ReadBudget): AsyncGenerator<string> {
  for await (const text of decodeChunks(createReadStream(path))) {
    budget.spend(text.length);
    yield text.replace(/\r\n?/g, '\n');
    await setImmediate();
  }
}

/** Returns `undefined` if quotes do not match, because it is then unclear where the rows end. */
async function countCells(
  chunks: AsyncIterable<string>,
  { delimiter, start }: Dialect,
  { quoted }: { quoted: boolean },
): Promise<SheetSize | undefined> {
  const { default: Papa } = await import('papaparse');
  const counter = new CellCounter();
  const state = { rowLength: 0, hasWrongQuotes: false };

  async function* rows(): AsyncGenerator<string> {
    let skipped = start;
    for await (const text of chunks) {
      if (state.hasWrongQuotes) return;
      state.rowLength += text.length;
      if (state.rowLength > MAX_ROW_LENGTH) throw new OverBudget();
      yield text.slice(skipped);
      skipped = 0;
    }
  }

  function chunk({ data, errors }: ParseResult<string[]>): void {
    if (data.length > 0) state.rowLength = 0;
    // An error after the last row is in an unfinished row, which is parsed again with the next chunk.
    state.hasWrongQuotes ||= errors.some(({ row = 0 }) => row < data.length);
    for (const cells of data) {
      cells.forEach((cell, column) => {
        if (hasValue(cell)) counter.add(column);
      });
      counter.endRow();
    }
  }

  await new Promise((complete, error) => {
    const fastMode = quoted ? undefined : true;
    Papa.parse<string[]>(Readable.from(rows()), {
      delimiter,
      newline: '\n',
      fastMode,
      chunk,
      complete,
      error,
    });
  });
  return state.hasWrongQuotes ? undefined : counter.size;
}
