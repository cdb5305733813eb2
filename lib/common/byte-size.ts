/** A number of bytes, or text such as `'500KB'`, `'10MB'` or `'1.5GiB'`. `MB` and `MiB` both mean 1024². */
export type ByteSize = number | string;

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** Returns the number of bytes, or `NaN` if the size is not valid. */
export function parseByteSize(size: ByteSize): number {
  if (typeof size === 'number') return size >= 0 ? Math.floor(size) : NaN;
  const match = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b$/i.exec(size.trim());
  if (!match) return /^\d+$/.test(size) ? Number(size) : NaN;
  const power = match[2] ? 'kmgt'.indexOf(match[2].toLowerCase()) + 1 : 0;
  return Math.floor(Number(match[1]) * 1024 ** power);
}

export function formatByteSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${Number((bytes / 1024 ** power).toFixed(2))} ${UNITS[power]}`;
}
