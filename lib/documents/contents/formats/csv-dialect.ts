const SAMPLE_ROWS = 100;
/** The first wins a tie, because commas also appear inside values, such as `1,5`. */
const DELIMITERS = ['\t', ';', ',', '|'];
/** Excel's way to name the delimiter, in a line of its own. */
const DELIMITER_LINE = /^"?sep=([^\n"])"?[\t,; ]*\n/i;
/** DOS ends a text with Ctrl-Z, and some exports pad it with NUL. */
// eslint-disable-next-line no-control-regex
const VALUE = /[^\s\0\x1a]/;

export interface Dialect {
  delimiter: string;
  /** Where the first row starts. */
  start: number;
}

export function hasValue(cell: string): boolean {
  return VALUE.test(cell);
}

/**
 * Chooses the delimiter that splits the most rows, and splits them most evenly. Papa Parse's own guess looks
 * at ten rows, and takes a decimal comma for the delimiter.
 */
export async function detectDialect(sample: string, usual: string): Promise<Dialect> {
  const [line = '', stated] = DELIMITER_LINE.exec(sample) ?? [];
  if (stated) return { delimiter: stated, start: line.length };
  const { default: Papa } = await import('papaparse');
  let best = { delimiter: usual, score: 0 };
  for (const delimiter of DELIMITERS.filter((candidate) => sample.includes(candidate))) {
    const { data } = Papa.parse<string[]>(sample, { delimiter, newline: '\n', preview: SAMPLE_ROWS });
    const score = scoreOf(data.filter((cells) => cells.some(hasValue)).map((cells) => cells.length));
    if (score > best.score) best = { delimiter, score };
  }
  return { delimiter: best.delimiter, start: 0 };
}

/** The share of the rows that are split, plus the share that have the most common number of cells. */
function scoreOf(widths: number[]): number {
  const split = widths.filter((width) => width > 1);
  // A character that splits only half of the rows is part of their text.
  if (split.length <= widths.length / 2) return 0;
  const even = Math.max(0, ...split.map((width) => split.filter((other) => other === width).length));
  return (split.length + even) / widths.length;
}
