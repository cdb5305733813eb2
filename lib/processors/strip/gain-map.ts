import { stat } from 'node:fs/promises';
import { withFileBytes } from '../../file-types/file-bytes.js';
import type { BlobFile } from '../blob-processor.js';
import type { Exiftool } from '../exiftool/exiftool.js';
import { type Tag, valueOf } from '../exiftool/tags.js';
import { joinPieces } from './pieces.js';
import { ALL_TAGS, privateTags } from './private-tags.js';

/** The second picture of an HDR JPEG, which says how much brighter each pixel is on an HDR screen. */
interface GainMap {
  path: string;
  size: number;
  /** Whether it is described in Adobe's XMP, as in Ultra HDR. */
  hasAdobeXmp: boolean;
  /** Whether it is described as in ISO 21496-1. */
  hasIsoHeader: boolean;
}

const [APP0, APP1, APP2] = [0xe0, 0xe1, 0xe2];
const ISO_NAME = 'urn:iso:std:iso:ts:21496:-1\0';
const HEADER_BYTES = 128 * 1024;
const EXTRA_PICTURES = ['MPImage2', 'MPImage3', 'MPImage4'];
const GAIN_MAP_GROUPS = /^(?:ExifTool|File|JFIF|APP2|Adobe|ICC.*|MP.*|XMP-(?:x|hdrgm|HDRGainMap|apdi))$/;

/** Finds a gain map that holds nothing else. Any other picture after the first one is left out of the stripped file. */
export async function findGainMap(
  file: BlobFile,
  tags: Tag[],
  exiftool: Exiftool,
): Promise<GainMap | undefined> {
  for (const group of EXTRA_PICTURES) {
    const start = Number(valueOf(tags, 'MPImageStart', group));
    const size = Number(valueOf(tags, 'MPImageLength', group));
    if (!(start > 0 && size > 4 && start + size <= file.size)) continue;
    const head = await withFileBytes(file, (bytes) => bytes.read(start, Math.min(size, HEADER_BYTES)));
    const hasAdobeXmp = head.includes('ns.adobe.com/hdr-gain-map/');
    const hasIsoHeader = head.includes(ISO_NAME);
    const isGainMap = hasAdobeXmp || hasIsoHeader || head.includes('aux:hdrgainmap');
    if (head.readUInt16BE(0) !== 0xffd8 || !isGainMap) continue;

    const path = await joinPieces([{ path: file.path, start, end: start + size }], file.signal);
    const own = await exiftool.read({ ...file, path }, ALL_TAGS);
    if (own.every((tag) => GAIN_MAP_GROUPS.test(tag.group)) && privateTags(own).length === 0)
      return { path, size, hasAdobeXmp, hasIsoHeader };
  }
  return undefined;
}

/** Returns the path of a JPEG that has the gain map after its picture, and new segments that point to it. */
export async function withGainMap(path: string, gainMap: GainMap, signal: AbortSignal): Promise<string> {
  const { size } = await stat(path);
  const head = await withFileBytes({ path, size }, (bytes) => bytes.read(0, HEADER_BYTES));
  let at = 2;
  // JFIF and EXIF must stay first.
  while (head[at + 1] === APP0 || head[at + 1] === APP1) at += 2 + head.readUInt16BE(at + 2);

  const descriptions = Buffer.concat([
    ...(gainMap.hasAdobeXmp ? [segment(APP1, Buffer.from(containerXmp(gainMap.size)))] : []),
    ...(gainMap.hasIsoHeader ? [segment(APP2, Buffer.from(`${ISO_NAME}\0\0\0\0`))] : []),
  ]);
  const primarySize = size + descriptions.length + pictureIndex(0, 0, 0).length;
  // An offset in the index counts from the index's byte order mark, which is 8 bytes into its segment.
  const index = pictureIndex(primarySize, gainMap.size, primarySize - (at + descriptions.length + 8));
  return joinPieces(
    [
      { path, start: 0, end: at },
      descriptions,
      index,
      { path, start: at, end: size },
      { path: gainMap.path, start: 0, end: gainMap.size },
    ],
    signal,
  );
}

/** The Multi-Picture Format segment of CIPA DC-007, for two pictures. */
function pictureIndex(primarySize: number, secondSize: number, secondOffset: number): Buffer {
  const version = [0xb000_0007, 4, 0x3031_3030];
  const count = [0xb001_0004, 1, 2];
  const list = [0xb002_0007, 32, 50];
  const pictures = [0x03_0000, primarySize, 0, 0, 0, secondSize, secondOffset, 0];
  const numbers = [...version, ...count, ...list, 0, ...pictures];
  const body = Buffer.alloc(4 * numbers.length);
  numbers.forEach((number, index) => body.writeUInt32BE(number, 4 * index));
  return segment(APP2, Buffer.concat([Buffer.from('MPF\0MM\0*\0\0\0\x08\0\x03'), body]));
}

function containerXmp(gainMapSize: number): string {
  const item = (attributes: string): string =>
    `<rdf:li rdf:parseType="Resource"><Container:Item ${attributes} Item:Mime="image/jpeg"/></rdf:li>`;
  return [
    'http://ns.adobe.com/xap/1.0/\0',
    '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">',
    '<rdf:Description rdf:about="" xmlns:Container="http://ns.google.com/photos/1.0/container/"',
    ' xmlns:Item="http://ns.google.com/photos/1.0/container/item/"',
    ' xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"><Container:Directory><rdf:Seq>',
    item('Item:Semantic="Primary"'),
    item(`Item:Semantic="GainMap" Item:Length="${gainMapSize}"`),
    '</rdf:Seq></Container:Directory></rdf:Description></rdf:RDF></x:xmpmeta>',
  ].join('');
}

function segment(marker: number, content: Buffer): Buffer {
  const header = Buffer.from([0xff, marker, 0, 0]);
  header.writeUInt16BE(content.length + 2, 2);
  return Buffer.concat([header, content]);
}
