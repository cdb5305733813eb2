const SLIDES = /presentation|powerpoint|keynote/;

export function formatSize(bytes) {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), units.length - 1);
  return `${Number((bytes / 1000 ** power).toPrecision(3))}\u00a0${units[power]}`;
}

export function plural(count, noun) {
  return `${count}\u00a0${noun}${count === 1 ? '' : 's'}`;
}

function formatDuration(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, '0')}`;
}

function summaryOfSheets({ sheetCount, sheets }) {
  return sheetCount === 1 && sheets[0].rows ? plural(sheets[0].rows, 'row') : plural(sheetCount, 'sheet');
}

function factOfSheet({ name, rows, columns }) {
  const size = rows === undefined ? [] : [plural(rows, 'row'), plural(columns, 'column')];
  return ['Sheet', [name, ...size].filter(Boolean).join(' · ')];
}

/** Returns a line such as "1920×1080 · 0:42 · 8.1 MB". */
export function summaryOf({ size, contentType, metadata }) {
  const facts = [
    metadata.width && `${metadata.width}×${metadata.height}`,
    metadata.duration && formatDuration(metadata.duration),
    metadata.pageCount && plural(metadata.pageCount, SLIDES.test(contentType) ? 'slide' : 'page'),
    metadata.sheets && summaryOfSheets(metadata),
    metadata.encrypted && 'locked',
  ].filter(Boolean);
  if (facts.length === 0 && contentType.length < 20) facts.push(contentType);
  return [...facts, formatSize(size)].join(' · ');
}

/** Returns a [label, text] pair for each known fact about a file. */
export function factsOf({ contentType, size, metadata, sha1, blobId }) {
  const analysed = Object.entries(metadata)
    .filter(([, value]) => typeof value !== 'object')
    .map(([key, value]) => [
      key[0].toUpperCase() + key.slice(1).replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`),
      typeof value === 'number' ? value.toLocaleString('en') : String(value),
    ]);
  return [
    ['Content type', contentType],
    ['Size', formatSize(size)],
    ...analysed,
    ...(metadata.sheets ?? []).map(factOfSheet),
    ['SHA-1', sha1],
    ['Blob', blobId],
  ];
}
