import type { Readable } from 'node:stream';
import type { Bucket, File, FileMetadata, GetFilesOptions, GetSignedUrlConfig } from '@google-cloud/storage';
import { messageOf } from '../../common/errors.js';
import type {
  BlobStorage,
  ByteRange,
  SignedUrlOptions,
  StorageEntry,
  StorageObject,
  UploadTarget,
  UploadTargetOptions,
} from '../blob-storage.js';
import { ObjectNames } from '../cloud/object-names.js';
import { Requests } from '../cloud/requests.js';
import { objectMissing, storageFailed } from '../storage-errors.js';
import { withoutCredentials } from './gcs-auth.js';
import { checkGcsOptions, createClient, type GcsStorageOptions } from './gcs-options.js';
import { readObject } from './gcs-read.js';
import { retrying, statusOf } from './gcs-retry.js';
import { writeObject } from './gcs-write.js';

/** Keeps objects in Google Cloud Storage. */
export class GcsStorage implements BlobStorage {
  // A private name keeps the credentials out of logs and JSON.
  readonly #bucket: Bucket;
  readonly #signingBucket: Bucket;
  private readonly names: ObjectNames;
  private readonly requests: Requests;
  private readonly settings: Pick<GcsStorageOptions, 'cacheControl' | 'upload'>;

  constructor(options: GcsStorageOptions) {
    checkGcsOptions(options);
    const client = options.client ?? createClient(options);
    const isEmulator = !options.client && client.customEndpoint;
    this.#bucket = (isEmulator ? withoutCredentials(client, options.endpoint) : client).bucket(
      options.bucket,
    );
    this.#signingBucket = client.bucket(options.bucket);
    this.names = new ObjectNames(options, () => `${client.apiEndpoint}/${options.bucket}`);
    this.requests = new Requests(options.timeout);
    this.settings = { cacheControl: options.cacheControl, upload: options.upload };
  }

  async put(key: string, object: StorageObject): Promise<void> {
    const action = `write ${key}`;
    try {
      await this.requests.writes.run(object.size, () =>
        writeObject({ ...this.settings, file: this.file(key), requests: this.requests, action }, object),
      );
    } catch (error) {
      throw storageFailed(action, error);
    }
  }

  get(key: string, range?: ByteRange): Promise<Readable> {
    return this.requests.download(key, async (signal) => {
      const response = await this.unlessMissing(signal, () => readObject(this.file(key), range, signal));
      if (!response) throw objectMissing();
      return response;
    });
  }

  stat(key: string): Promise<StorageEntry | null> {
    return this.requests.send(`look up ${key}`, async (signal) => {
      const response = await this.unlessMissing(signal, () => this.file(key).getMetadata());
      return response && entryOf(key, response[0]);
    });
  }

  async delete(key: string): Promise<void> {
    await this.requests.send(`delete ${key}`, (signal) =>
      this.unlessMissing(signal, () => this.file(key).delete()),
    );
  }

  async *list(): AsyncIterable<StorageEntry> {
    const folder = { prefix: this.names.prefix, delimiter: '/', autoPaginate: false };
    let pageToken: string | undefined;
    do {
      const [files, next] = await this.requests.send('list its objects', (signal) =>
        retrying(signal, () => this.#bucket.getFiles({ ...folder, pageToken })),
      );
      for (const { name, metadata } of files) {
        const key = this.names.keyOf(name);
        if (key) yield entryOf(key, metadata);
      }
      pageToken = (next as GetFilesOptions | null)?.pageToken;
    } while (pageToken);
  }

  signedUrl(key: string, { expiresIn, contentType, contentDisposition }: SignedUrlOptions): Promise<string> {
    return this.sign(key, expiresIn, {
      action: 'read',
      responseType: contentType,
      responseDisposition: contentDisposition,
    });
  }

  publicUrl(key: string): string | undefined {
    return this.names.publicUrl(key);
  }

  async uploadTarget(key: string, options: UploadTargetOptions): Promise<UploadTarget> {
    const { expiresIn, size, contentType, checksum } = options;
    const kmsKeyName = this.settings.upload?.kmsKeyName;
    const headers = {
      'Content-Type': contentType,
      'Content-Disposition': 'attachment',
      'x-goog-content-length-range': `${size},${size}`,
      ...(checksum.algorithm === 'md5' && { 'Content-MD5': checksum.base64 }),
      ...(kmsKeyName && { 'x-goog-encryption-kms-key-name': kmsKeyName }),
    };
    return { url: await this.sign(key, expiresIn, { action: 'write', extensionHeaders: headers }), headers };
  }

  private sign(key: string, expiresIn: number, config: Omit<GetSignedUrlConfig, 'expires'>): Promise<string> {
    return this.requests.sign(key, expiresIn, async (seconds) => {
      const file = this.#signingBucket.file(this.names.of(key));
      const now = Date.now();
      const lifetime = { accessibleAt: now, expires: now + seconds * 1000 };
      const [url] = await file.getSignedUrl({ ...config, ...lifetime, version: 'v4' });
      return url;
    });
  }

  private async unlessMissing<T>(signal: AbortSignal, call: () => Promise<T>): Promise<T | null> {
    try {
      return await retrying(signal, call);
    } catch (error) {
      if (statusOf(error) !== 404) throw error;
      // A missing bucket also gives a 404. If the message is unclear, we list the bucket, which fails if it is
      // missing.
      if (!messageOf(error).includes('No such object')) {
        await this.#bucket.getFiles({ prefix: this.names.prefix, maxResults: 1, autoPaginate: false });
      }
      return null;
    }
  }

  private file(key: string): File {
    return this.#bucket.file(this.names.of(key), { kmsKeyName: this.settings.upload?.kmsKeyName });
  }
}

function entryOf(key: string, { size, updated }: FileMetadata): StorageEntry {
  return { key, size: Number(size), modifiedAt: new Date(updated ?? Date.now()) };
}
