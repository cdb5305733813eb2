import type { Readable } from 'node:stream';

/** Both ends are included, as in HTTP. */
export interface ByteRange {
  start: number;
  end: number;
}

/** Bytes to store. They can be read any number of times, so a write can be retried or sent in parts. */
export interface StorageObject {
  size: number;
  /** The `Content-Type` header to store. For text in a public storage it may have a charset. */
  contentType: string;
  /** It is `attachment` for types that can run script. A storage that serves objects itself must save this header. */
  disposition?: 'attachment';
  open(range?: ByteRange): Promise<Readable>;
  /** The same bytes, when they are in memory. */
  data?: Uint8Array;
  /** The path of a temp file with the same bytes, if there is one. The file never changes, so you can hard-link it. */
  path?: string;
}

/** What a storage knows of an object. */
export interface StorageEntry {
  key: string;
  size: number;
  modifiedAt: Date;
}

/** The headers that a signed URL must respond with, and its lifetime in seconds. */
export interface SignedUrlOptions {
  expiresIn: number;
  contentType: string;
  /** A whole `Content-Disposition` value, in ASCII. */
  contentDisposition: string;
}

/** What a client declared for a direct upload. The storage should enforce as much of it as it can. */
export interface UploadTargetOptions {
  expiresIn: number;
  size: number;
  contentType: string;
  checksum: { algorithm: 'md5' | 'sha256'; base64: string };
}

/** Where a client PUTs a direct upload, and with which headers. */
export interface UploadTarget {
  url: string;
  headers: Record<string, string>;
}

/**
 * The interface of a storage. Five methods are required. The optional ones enable redirects and direct uploads.
 * Keys are made of letters, digits, `-` and `_`.
 */
export interface BlobStorage {
  /** Writes all of the object, durably, or nothing. Replaces an object of the same key. */
  put(key: string, object: StorageObject): Promise<void>;
  /** Rejects with the code `object_missing`, before any stream exists, if there is no such object. */
  get(key: string, range?: ByteRange): Promise<Readable>;
  /** Resolves to `null` if there is no such object. */
  stat(key: string): Promise<StorageEntry | null>;
  /** Succeeds if there is no such object. */
  delete(key: string): Promise<void>;
  /** Every object, in any order. */
  list(): AsyncIterable<StorageEntry>;

  /** A short-lived URL at the storage. With it, downloads are redirected by default. */
  signedUrl?(key: string, options: SignedUrlOptions): Promise<string>;
  /** The permanent URL, or `undefined` if the storage is private. */
  publicUrl?(key: string): string | undefined;
  /**
   * True if a public URL may answer without the stored disposition.
   * @internal
   */
  readonly publicUrlMayDropDisposition?: boolean;
  /** Without it, direct uploads are PUT to the app. */
  uploadTarget?(key: string, options: UploadTargetOptions): Promise<UploadTarget>;
  /** The path of the object's file on this machine. The file may not exist. Decoders use it to avoid a copy. */
  localPath?(key: string): string;
  /** A folder from which spool files can be stored without a copy. */
  readonly spoolDirectory?: string;
  /** Releases sockets when the app closes. The storage must work again if it is used afterwards. */
  close?(): Promise<void> | void;
}
