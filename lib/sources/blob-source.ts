import type { Readable } from 'node:stream';
import type { ReadableStream } from 'node:stream/web';
import { types } from 'node:util';
import { hasMethods } from '../common/has-methods.js';

/** Options that every source accepts. */
export interface SourceOptions {
  /** The name is sanitised before it is saved. Default: the name from the path, the URL or the file stream. */
  filename?: string;
  /** A hint: the bytes decide the type, and this narrows it. */
  contentType?: string;
  /** With `false`, `contentType` is used without a check. Use it only for a type that your own code chose. */
  identify?: boolean;
  /** The name of a storage other than the default. */
  storage?: string;
  /** The tenant that the blob belongs to, or `null` for none. Default: what the module's option `scope` returns. */
  scope?: string | number | null;
  /** Removes position, author and camera from a picture or video, like the rule of this name. Default: `false`. */
  stripMetadata?: boolean;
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
  /**
   * A stream that nothing has read yet. The module reads it to the end, or destroys it if the blob cannot be
   * created.
   */
  stream: NodeJS.ReadableStream | WebStream;
}

interface Base64Source extends SourceOptions {
  /** Base64 in either alphabet, or a data URI. */
  base64: string;
}

export interface UrlSource extends SourceOptions {
  /** An http or https URL of a public address. */
  url: string | URL;
  /** These headers go only to the URL's own origin. A redirect to another origin does not get them. */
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

/** A source that carries its own bytes. A parsed request body can imitate a path or a URL source, but not this one. */
export type BytesSource = DataSource | StreamSource | WebFile;

/** Where a new blob's bytes come from. */
export type BlobSource = BytesSource | PathSource | Base64Source | UrlSource | MulterFile;

/** Returns false for any output of a JSON or form parser, because parsers create no functions or typed arrays. */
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
