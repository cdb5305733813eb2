import type { Readable } from 'node:stream';
import type { BlockBlobClient, ContainerClient } from '@azure/storage-blob';
import type {
  BlobStorage,
  ByteRange,
  StorageEntry,
  StorageObject,
  UploadTarget,
  UploadTargetOptions,
} from '../blob-storage.js';
import { ObjectNames } from '../cloud/object-names.js';
import { Requests } from '../cloud/requests.js';
import { objectMissing, storageFailed } from '../storage-errors.js';
import { checkAzureOptions, createClient, type AzureStorageOptions } from './azure-options.js';
import { AzureSigner } from './azure-signer.js';
import { writeObject } from './azure-write.js';

/** Keeps objects in Azure Blob Storage, as block blobs. */
export class AzureStorage implements BlobStorage {
  /** Absent when the client itself has only a SAS, which cannot sign. */
  readonly signedUrl?: BlobStorage['signedUrl'];
  /**
   * Also absent for a public container. A SAS cannot enforce headers, so an uploader could publish any web page
   * there.
   */
  readonly uploadTarget?: BlobStorage['uploadTarget'];
  /**
   * Azure answers anonymous requests as version 2009-09-19 by default, which has no `Content-Disposition`.
   * @internal
   */
  readonly publicUrlMayDropDisposition: boolean;
  // Private names keep the credentials out of logs and JSON.
  readonly #container: ContainerClient;
  readonly #signer: AzureSigner;
  private readonly names: ObjectNames;
  private readonly requests: Requests;
  private readonly settings: Pick<AzureStorageOptions, 'cacheControl' | 'tier'>;

  constructor(options: AzureStorageOptions) {
    checkAzureOptions(options);
    const service = options.client ?? createClient(options);
    this.#container = service.getContainerClient(options.container);
    // The client's URL may hold its own SAS.
    this.names = new ObjectNames(options, () => this.#container.url.replace(/\?.*/, ''));
    this.requests = new Requests(options.timeout);
    this.settings = { cacheControl: options.cacheControl, tier: options.tier };
    this.publicUrlMayDropDisposition = options.public === true;
    this.#signer = new AzureSigner(service, this.requests);
    if (!this.#signer.canSign) return;
    this.signedUrl = async (key, { expiresIn, contentType, contentDisposition }): Promise<string> =>
      this.#signer.sign(key, this.blob(key), { permission: 'r', expiresIn, contentType, contentDisposition });
    if (!options.public) this.uploadTarget = this.signUpload.bind(this);
  }

  async put(key: string, object: StorageObject): Promise<void> {
    const action = `write ${key}`;
    // Anyone can construct a public URL, so the content type alone must stop a browser from showing the object.
    const mustDownload = this.publicUrlMayDropDisposition && object.disposition === 'attachment';
    const contentType = mustDownload ? 'application/octet-stream' : object.contentType;
    try {
      await this.requests.writes.run(object.size, () =>
        writeObject(
          { ...this.settings, blob: this.blob(key), requests: this.requests, action, contentType },
          object,
        ),
      );
    } catch (error) {
      throw storageFailed(action, error);
    }
  }

  get(key: string, range?: ByteRange): Promise<Readable> {
    return this.requests.download(key, async (abortSignal) => {
      const count = range && range.end - range.start + 1;
      try {
        const response = await this.blob(key).download(range?.start, count, { abortSignal });
        return { body: response.readableStreamBody as Readable, length: response.contentLength };
      } catch (error) {
        throw isMissingBlob(error) ? objectMissing(error) : error;
      }
    });
  }

  stat(key: string): Promise<StorageEntry | null> {
    return this.requests.send(`look up ${key}`, async (abortSignal) => {
      try {
        const { contentLength, lastModified } = await this.blob(key).getProperties({ abortSignal });
        return { key, size: contentLength ?? 0, modifiedAt: lastModified ?? new Date() };
      } catch (error) {
        if (isMissingBlob(error)) return null;
        throw error;
      }
    });
  }

  async delete(key: string): Promise<void> {
    await this.requests.send(`delete ${key}`, (abortSignal) =>
      this.blob(key).deleteIfExists({ deleteSnapshots: 'include', abortSignal }),
    );
  }

  async *list(): AsyncIterable<StorageEntry> {
    let continuationToken: string | undefined;
    do {
      const page = await this.requests.send('list its objects', async (abortSignal) => {
        const blobs = this.#container.listBlobsByHierarchy('/', {
          prefix: this.names.prefix || undefined,
          abortSignal,
        });
        for await (const first of blobs.byPage({ continuationToken, maxPageSize: 1000 })) return first;
      });
      for (const { name, properties } of page?.segment.blobItems ?? []) {
        const key = this.names.keyOf(name);
        if (key) yield { key, size: properties.contentLength ?? 0, modifiedAt: properties.lastModified };
      }
      continuationToken = page?.continuationToken;
    } while (continuationToken);
  }

  publicUrl(key: string): string | undefined {
    return this.names.publicUrl(key);
  }

  private async signUpload(key: string, options: UploadTargetOptions): Promise<UploadTarget> {
    const { expiresIn, contentType, checksum } = options;
    return {
      url: await this.#signer.sign(key, this.blob(key), { permission: 'c', expiresIn }),
      headers: {
        'Content-Type': contentType,
        ...(checksum.algorithm === 'md5' && { 'Content-MD5': checksum.base64 }),
        'x-ms-blob-content-disposition': 'attachment',
        'x-ms-blob-type': 'BlockBlob',
      },
    };
  }

  private blob(key: string): BlockBlobClient {
    return this.#container.getBlockBlobClient(this.names.of(key));
  }
}

/**
 * A missing container also gives a 404, so this checks the error code. The code is in a header, so a HEAD has it
 * too.
 */
function isMissingBlob(error: unknown): boolean {
  return (error as { details?: { errorCode?: string } }).details?.errorCode === 'BlobNotFound';
}
