/** A number is one LONG, a string is ASCII, and a buffer or a list of directories is written elsewhere and pointed to. */
type Value = number | string | { shorts: number[] } | { bytes: Iterable<number> } | Buffer | Directory[];
type Directory = Record<number, Value>;

export const TAG = {
  subfileType: 254,
  width: 256,
  height: 257,
  bits: 258,
  compression: 259,
  photometric: 262,
  make: 271,
  strip: 273,
  orientation: 274,
  samples: 277,
  rows: 278,
  stripBytes: 279,
  directories: 330,
  jpeg: 513,
  jpegBytes: 514,
  printing: 50_341,
  dngVersion: 50_706,
  cropSize: 50_720,
};

function numbers(size: number, values: number[]) {
  const bytes = Buffer.alloc(size * values.length);
  values.forEach((value, at) => bytes.writeUIntLE(value, at * size, size));
  return bytes;
}

/** A little-endian TIFF. Its first directory comes last in the file. */
export function tiffOf(first: Directory, start = 'II*\0\0\0\0\0') {
  let file = Buffer.from(start, 'latin1');
  const append = (bytes: Buffer) => {
    const at = file.length;
    file = Buffer.concat([file, bytes, Buffer.alloc(bytes.length % 2)]);
    return at;
  };
  const encode = (value: Value): [type: number, size: number, values: number[]] => {
    if (typeof value === 'number') return [4, 4, [value]];
    if (typeof value === 'string') return [2, 1, [...Buffer.from(`${value}\0`)]];
    if (Buffer.isBuffer(value)) return [4, 4, [append(value)]];
    if (Array.isArray(value)) return [4, 4, value.map(write)];
    return 'shorts' in value ? [3, 2, value.shorts] : [1, 1, [...value.bytes]];
  };
  const write = (directory: Directory): number => {
    const entries = Object.entries(directory).map(([tag, value]) => {
      const [type, size, values] = encode(value);
      const data = numbers(size, values);
      const field = data.length > 4 ? numbers(4, [append(data)]) : data;
      return Buffer.concat([numbers(2, [Number(tag), type]), numbers(4, [values.length]), field], 12);
    });
    return append(Buffer.concat([numbers(2, [entries.length]), ...entries, Buffer.alloc(4)]));
  };
  const firstAt = write(first);
  file.writeUInt32LE(firstAt, 4);
  return file;
}

/** The directory of a sensor's data. */
export function sensor(width: number, height: number): Directory {
  return {
    [TAG.subfileType]: 0,
    [TAG.width]: width,
    [TAG.height]: height,
    [TAG.compression]: 1,
    [TAG.photometric]: 32_803,
    [TAG.strip]: Buffer.alloc(10_000),
    [TAG.stripBytes]: 10_000,
  };
}

/** The directory of an uncompressed grey thumbnail of 16x8 pixels. */
export const THUMBNAIL: Directory = {
  [TAG.subfileType]: 1,
  [TAG.width]: 16,
  [TAG.height]: 8,
  [TAG.bits]: { shorts: [8, 8, 8] },
  [TAG.compression]: 1,
  [TAG.photometric]: 2,
  [TAG.strip]: Buffer.alloc(384, 128),
  [TAG.samples]: 3,
  [TAG.rows]: 8,
  [TAG.stripBytes]: 384,
};

export function embedded(jpeg: Buffer): Directory {
  return { [TAG.subfileType]: 1, [TAG.compression]: 6, [TAG.jpeg]: jpeg, [TAG.jpegBytes]: jpeg.length };
}

/** Laid out like Nikon's NEF: a thumbnail first, and below it the pictures and a sensor of 800x400 pixels. */
export function rawPhoto(make: string, pictures: Buffer[] = [], tags: Directory = {}) {
  const directories = [...pictures.map(embedded), sensor(800, 400)];
  return tiffOf({ ...THUMBNAIL, [TAG.make]: make, [TAG.directories]: directories, ...tags });
}
