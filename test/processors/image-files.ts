import { crc32 } from 'node:zlib';
import type { Sharp } from 'sharp';
import { encode } from '../support/ffmpeg.js';

function numbers(bytes: number, ...values: number[]) {
  const buffer = Buffer.alloc(bytes * values.length);
  values.forEach((value, at) => buffer.writeUIntBE(value, at * bytes, bytes));
  return buffer;
}

function box(name: string, ...parts: (Buffer | string)[]) {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([numbers(4, content.length + 8), Buffer.from(name), content]);
}

function boxOf(file: Buffer, name: string) {
  const start = file.indexOf(name) - 4;
  return file.subarray(start, start + file.readUInt32BE(start));
}

export async function hevc(picture: Sharp) {
  const { data, info } = await picture.png().toBuffer({ resolveWithObject: true });
  const video = await encode(
    '-i a.png -vf scale=out_range=pc,format=yuv420p -c:v libx265 -x265-params log-level=none:range=full -crf 10 a.mp4',
    { 'a.png': data },
  );
  const properties = [boxOf(video, 'hvcC'), box('ispe', numbers(4, 0, info.width, info.height))];
  return { type: 'hvc1', data: boxOf(video, 'mdat').subarray(8), properties };
}

const colorBox = (tags: number[]) => box('colr', 'nclx', numbers(2, ...tags, 6), numbers(1, 0x80));

interface HeicOptions {
  /** Gives it both a rotation box and the EXIF orientation 6. */
  turned?: boolean;
  profile?: Buffer;
  /** The primaries and the transfer, by their numbers in ITU-T H.273. */
  tags?: number[];
  /** Black where the picture is transparent. */
  alpha?: Sharp;
}

interface GridOptions {
  width: number;
  height: number;
  /** Quarter turns, anticlockwise. */
  turns?: number;
  /** The axis of a mirroring. */
  mirror?: number;
  profile?: Buffer;
}

/** A HEIC as phones write it: a grid of tiles, here two by two, whose last row and column are cut. */
export async function tiledHeic(tiles: Sharp[], options: GridOptions) {
  return heicGrid(await Promise.all(tiles.map(hevc)), options);
}

/** The same, from tiles that `hevc` has encoded. */
export function heicGrid(
  coded: Awaited<ReturnType<typeof hevc>>[],
  { width, height, turns = 3, mirror, profile }: GridOptions,
) {
  const properties = [box('ispe', numbers(4, 0, width, height)), box('irot', numbers(1, turns))];
  if (mirror !== undefined) properties.push(box('imir', numbers(1, mirror)));
  if (profile) properties.unshift(box('colr', 'prof', profile));
  const grid = { type: 'grid', data: numbers(2, 0, 0x101, width, height), properties };
  return heifOf([grid, ...coded], [box('dimg', numbers(2, 1, 4, 2, 3, 4, 5))]);
}

/** A HEIC as a phone writes it. */
export async function heic(picture: Sharp, { turned, profile, tags, alpha }: HeicOptions = {}) {
  const main = await hevc(picture);
  if (profile) main.properties.push(box('colr', 'prof', profile));
  if (tags) main.properties.push(colorBox(tags));
  if (turned) main.properties.push(box('irot', numbers(1, 3)));
  const exif = Buffer.from(
    `000000004d4d002a00000008000101120003000000010${turned ? '006' : '001'}000000000000`,
    'hex',
  );
  const mask = alpha && (await hevc(alpha));
  mask?.properties.push(box('auxC', numbers(4, 0), 'urn:mpeg:hevc:2015:auxid:1\0'));
  const items = [main, { type: 'Exif', data: exif, properties: [] }, ...(mask ? [mask] : [])];
  const links = [box('cdsc', numbers(2, 2, 1, 1)), ...(mask ? [box('auxl', numbers(2, 3, 1, 1))] : [])];
  return heifOf(items, links);
}

/** The first item is the picture. */
function heifOf(items: { type: string; data: Buffer; properties: Buffer[] }[], links: Buffer[]) {
  const properties = items.flatMap((item) => item.properties);

  const names = items.map(({ type }, at) =>
    box(
      'infe',
      numbers(2, 0x200, type === 'hvc1' && items[0].type === 'grid' ? 1 : 0, at + 1, 0),
      `${type}\0`,
    ),
  );
  const uses = items.flatMap(({ properties: own }, at) => [
    numbers(2, at + 1),
    numbers(1, own.length, ...own.map((property) => 0x81 + properties.indexOf(property))),
  ]);
  const places = (position: number) =>
    items.flatMap(({ data }, at) => {
      position += data.length;
      return [numbers(2, at + 1, 0, 1), numbers(4, position - data.length, data.length)];
    });
  const head = (at: number) =>
    Buffer.concat([
      box('ftyp', 'heic', numbers(4, 0), 'mif1heic'),
      box(
        'meta',
        numbers(4, 0),
        box('hdlr', numbers(4, 0, 0), 'pict', Buffer.alloc(13)),
        box('pitm', numbers(2, 0, 0, 1)),
        box('iloc', numbers(2, 0, 0, 0x4400, items.length), ...places(at)),
        box('iinf', numbers(2, 0, 0, items.length), ...names),
        box('iref', numbers(4, 0), ...links),
        box('iprp', box('ipco', ...properties), box('ipma', numbers(4, 0, items.length), ...uses)),
      ),
    ]);
  return Buffer.concat([head(head(0).length + 8), box('mdat', ...items.map(({ data }) => data))]);
}

/** An AVIF that names its colours by these numbers, and has no ICC profile. */
export async function taggedAvif(picture: Sharp, tags: number[]) {
  const plain = await picture.avif({ bitdepth: 10, quality: 100, effort: 0 }).toBuffer();
  const properties = [...['av1C', 'ispe', 'pixi'].map((name) => boxOf(plain, name)), colorBox(tags)];
  const file = heifOf([{ type: 'av01', data: boxOf(plain, 'mdat').subarray(8), properties }], []);
  return file.fill('avif', 8, 12).fill('avif', 20, 24);
}

/** A PNG with a `cICP` chunk. */
export async function taggedPng(picture: Sharp, tags: number[]) {
  const file = await picture.png().toBuffer();
  const chunk = Buffer.concat([Buffer.from('cICP'), numbers(1, ...tags, 0, 1)]);
  return Buffer.concat([
    file.subarray(0, 33),
    numbers(4, 4),
    chunk,
    numbers(4, crc32(chunk)),
    file.subarray(33),
  ]);
}

/** A still AVIF with the track of a film, which is how an animated one is laid out. */
export async function animatedAvif(picture: Sharp, frames: number) {
  const still = await picture.avif({ effort: 0 }).toBuffer();
  const film = await encode(`-f lavfi -i testsrc2=s=32x32 -frames:v ${frames} a.mp4`);
  return Buffer.concat([still.fill('avis', 8, 12), boxOf(film, 'moov')]);
}

interface PsdOptions {
  mode?: number;
  depth?: number;
  /** A PSB. */
  large?: boolean;
  packed?: boolean;
  palette?: Buffer;
  profile?: Buffer;
  /** The content of the section of layers. */
  layers?: Buffer;
}

/** A Photoshop file from the rows of each channel. */
export function psdOf(width: number, channels: Buffer[][], options: PsdOptions = {}) {
  const { mode = 3, depth = 8, large, packed, profile } = options;
  const { palette = Buffer.alloc(0), layers = Buffer.alloc(0) } = options;
  const section = (data: Buffer) => Buffer.concat([numbers(4, data.length), data]);
  const resource = (id: number, data: Buffer) =>
    Buffer.concat([Buffer.from('8BIM'), numbers(2, id, 0), section(data), Buffer.alloc(data.length % 2)]);
  const rows = channels.flat().map((row) => (packed ? packBits(row) : row));
  return Buffer.concat([
    Buffer.from('8BPS'),
    numbers(2, large ? 2 : 1, 0, 0, 0, channels.length),
    numbers(4, channels[0].length, width),
    numbers(2, depth, mode),
    section(palette),
    section(Buffer.concat([resource(1010, Buffer.alloc(3)), ...(profile ? [resource(1039, profile)] : [])])),
    Buffer.alloc(large ? 4 : 0),
    section(layers),
    numbers(2, packed ? 1 : 0),
    numbers(large ? 4 : 2, ...(packed ? rows.map((row) => row.length) : [])),
    ...rows,
  ]);
}

/** Runs and single bytes, and the filler with which ImageMagick ends a row. */
function packBits(row: Buffer) {
  const runs = [...row.toString('latin1').matchAll(/(.)\1{0,127}/gs)];
  return Buffer.from([...runs.flatMap(([run]) => [(1 - run.length) & 0xff, run.charCodeAt(0)]), 0x80]);
}

export async function psd(picture: Sharp, options?: PsdOptions) {
  const { data, info } = await picture.raw().toBuffer({ resolveWithObject: true });
  const rowsOf = (channel: number) =>
    Array.from({ length: info.height }, (_, y) =>
      Buffer.from(Array.from({ length: info.width }, (_, x) => data[(y * info.width + x) * 3 + channel])),
    );
  return psdOf(info.width, [0, 1, 2].map(rowsOf), options);
}

export function svg(content: string, attributes = 'width="80" height="40"') {
  const namespaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xi="http://www.w3.org/2001/XInclude"';
  return `<svg ${namespaces} ${attributes}>${content}</svg>`;
}

export const SVG_QUADRANTS = `<path d="M0 0h40v20H0z" fill="red"/><path d="M40 0h40v20H40z" fill="lime"/>
  <path d="M0 20h40v20H0z" fill="blue"/><path d="M40 20h40v20H40z" fill="yellow"/>`;

/** Filters that keep a renderer busy for minutes. */
export const ENDLESS_SVG = svg(
  `<filter id="f"><feTurbulence baseFrequency="0.9" numOctaves="9"/>${'<feMorphology radius="300"/>'.repeat(400)}</filter>
   ${'<rect width="4000" height="4000" filter="url(#f)"/>'.repeat(2000)}`,
  'width="4000" height="4000"',
);
