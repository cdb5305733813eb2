import type { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { types } from 'node:util';
import { hasMethods } from '../common/has-methods.js';

/** What can be said of any source. */
export interface SourceOptions {
  /** Made safe before it is kept. By default the name that a path, a URL or a file stream has. */
  filename?: string;
  /** A hint: the bytes decide the type, and this narrows it. */
  contentType?: string;
  /** `false` takes `contentType` as given. Only for a type that your own code chose. */
  identify?: boolean;
  /** The name of a storage other than the default. */
  storage?: string;
}

interface PathSource extends SourceOptions {
  path: string;
}

interface DataSource extends SourceOptions {
  data: Uint8Array;
}

/** The part of a web stream on which Node's typings and the DOM's agree. */
interface WebStream {
  readonly locked: boolean;
  getReader(): unknown;
}

interface StreamSource extends SourceOptions {
  /** Not yet read from. It is read to its end, or destroyed if the blob cannot be made. */
  stream: NodeJS.ReadableStream | WebStream;
}

interface Base64Source extends SourceOptions {
  /** Base64 in either alphabet, or a data URI. */
  base64: string;
}

export interface UrlSource extends SourceOptions {
  /** An http or https URL of a public address. */
  url: string | URL;
  /** Sent to the URL's own origin, and to no other after a redirect. */
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

/** What multer's memory storage (`buffer`) or disk storage (`path`) gives. */
interface MulterFile extends SourceOptions {
  originalname: string;
  mimetype: string;
  buffer?: Uint8Array;
  path?: string;
}

/** A web `File` or `Blob`. */
export interface WebFile {
  readonly name?: string;
  readonly type: string;
  readonly size: number;
  stream(): WebStream;
}

/** Bytes in hand. Unlike a path or a URL, no request body can pose as one. */
export type BytesSource = DataSource | StreamSource | WebFile;

/** Where a new blob's bytes come from. */
export type BlobSource = BytesSource | PathSource | Base64Source | UrlSource | MulterFile;

/** False for everything that a JSON or form parser can produce, as those make no functions or typed arrays. */
export function isBytesSource(value: unknown): value is BytesSource {
  const { data, stream } = Object(value) as { data?: unknown; stream?: unknown };
  return isWebFile(value) || types.isUint8Array(data) || isNodeStream(stream) || isWebStream(stream);
}

export function isWebFile(value: unknown): value is WebFile {
  return hasMethods(value, 'stream', 'arrayBuffer');
}

export function isNodeStream(value: unknown): value is Readable {
  return hasMethods(value, 'pipe', 'on');
}

export function isWebStream(value: unknown): value is ReadableStream {
  return hasMethods(value, 'getReader');
}
