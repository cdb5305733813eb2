import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type S3Client,
} from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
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
import { createClient, createSigningClient } from './s3-clients.js';
import { bucketUrlOf, checkS3Options, type S3StorageOptions } from './s3-options.js';
import { headersOf, signPut, stagingFields } from './s3-upload-target.js';
import { writeObject } from './s3-write.js';
import { SigningCredentials } from './signing-credentials.js';

/** Keeps objects in Amazon S3 or a compatible service. */
export class S3Storage implements BlobStorage {
  // Private names keep the credentials out of logs and JSON.
  readonly #options: S3StorageOptions;
  readonly #client: S3Client;
  readonly #signer: S3Client;
  readonly #credentials: SigningCredentials;
  private readonly names: ObjectNames;
  private readonly requests: Requests;

  constructor(options: S3StorageOptions) {
    checkS3Options(options);
    this.names = new ObjectNames(options, () => bucketUrlOf(options));
    this.requests = new Requests(options.timeout);
    this.#options = options;
    this.#client = options.client ?? createClient(options);
    this.#signer = createSigningClient(this.#client, options.publicEndpoint);
    this.#credentials = new SigningCredentials(this.#signer);
  }

  async put(key: string, object: StorageObject): Promise<void> {
    const action = `write ${key}`;
    const input = {
      ...this.#options.upload,
      ...this.locate(key),
      ContentType: object.contentType,
      ContentDisposition: object.disposition,
      CacheControl: this.#options.cacheControl,
    };
    try {
      await this.requests.writes.run(object.size, () =>
        writeObject({ client: this.#client, requests: this.requests, action, input }, object),
      );
    } catch (error) {
      throw storageFailed(action, error);
    }
  }

  get(key: string, range?: ByteRange): Promise<Readable> {
    return this.requests.download(key, async (abortSignal) => {
      const Range = range && `bytes=${range.start}-${range.end}`;
      const get = new GetObjectCommand({ ...this.locate(key), Range });
      try {
        const { Body, ContentLength } = await this.#client.send(get, { abortSignal });
        return { body: Body as Readable, length: ContentLength };
      } catch (error) {
        throw isNamed(error, 'NoSuchKey') ? objectMissing(error) : error;
      }
    });
  }

  stat(key: string): Promise<StorageEntry | null> {
    return this.requests.send(`look up ${key}`, async (abortSignal) => {
      try {
        const head = await this.#client.send(new HeadObjectCommand(this.locate(key)), { abortSignal });
        return { key, size: head.ContentLength ?? 0, modifiedAt: head.LastModified ?? new Date() };
      } catch (error) {
        if (!isNamed(error, 'NotFound', 'NoSuchKey')) throw error;
        // A HEAD response has no body to say whether the object or the bucket is missing. A listing fails if the
        // bucket is.
        const { Bucket, Key } = this.locate(key);
        await this.#client.send(new ListObjectsV2Command({ Bucket, Prefix: Key, MaxKeys: 1 }), {
          abortSignal,
        });
        return null;
      }
    });
  }

  delete(key: string): Promise<void> {
    return this.requests.send(`delete ${key}`, async (abortSignal) => {
      try {
        await this.#client.send(new DeleteObjectCommand(this.locate(key)), { abortSignal });
      } catch (error) {
        if (!isNamed(error, 'NoSuchKey')) throw error;
      }
    });
  }

  async *list(): AsyncIterable<StorageEntry> {
    const folder = { Bucket: this.#options.bucket, Prefix: this.names.prefix, Delimiter: '/' };
    let ContinuationToken: string | undefined;
    do {
      const list = new ListObjectsV2Command({ ...folder, ContinuationToken });
      const page = await this.requests.send('list its objects', (abortSignal) =>
        this.#client.send(list, { abortSignal }),
      );
      for (const { Key, Size = 0, LastModified = new Date() } of page.Contents ?? []) {
        const key = this.names.keyOf(Key);
        if (key) yield { key, size: Size, modifiedAt: LastModified };
      }
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  signedUrl(key: string, options: SignedUrlOptions): Promise<string> {
    return this.sign(key, options.expiresIn, (expiresIn) => {
      const get = new GetObjectCommand({
        ...this.locate(key),
        ResponseContentType: options.contentType,
        ResponseContentDisposition: options.contentDisposition,
      });
      return getSignedUrl(this.#signer, get, { expiresIn });
    });
  }

  publicUrl(key: string): string | undefined {
    return this.names.publicUrl(key);
  }

  async uploadTarget(key: string, options: UploadTargetOptions): Promise<UploadTarget> {
    const input = { ...stagingFields(options, this.#options.upload), ...this.locate(key) };
    const url = await this.sign(key, options.expiresIn, (lifetime) => signPut(this.#signer, input, lifetime));
    return { url, headers: headersOf(input) };
  }

  close(): void {
    if (!this.#options.client) this.#client.destroy();
  }

  private sign(key: string, expiresIn: number, call: (seconds: number) => Promise<string>): Promise<string> {
    return this.requests.sign(key, expiresIn, async (seconds) => {
      await this.#credentials.renewFor(seconds);
      return call(seconds);
    });
  }

  private locate(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#options.bucket, Key: this.names.of(key) };
  }
}

function isNamed(error: unknown, ...names: string[]): boolean {
  return names.includes((error as Error).name);
}
