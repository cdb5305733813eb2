import { Injectable, Logger } from '@nestjs/common';
import type { Content } from '../blobs/blob-reader.js';
import { STORAGE_URL_SECONDS, Storages } from '../blobs/storages.js';
import { hasCode } from '../common/errors.js';
import { canRunScript } from '../file-types/content-type.js';
import { storageFailed } from '../storage/storage-errors.js';
import type { UrlOptions } from '../urls/url-options.js';
import { contentHeaders, type Presentation } from './content-headers.js';
import { TextEncodings } from './text-encodings.js';

/** Creates URLs that download a file directly from its storage. */
@Injectable()
export class StorageUrls {
  private readonly logger = new Logger('ActiveBlob');

  constructor(
    private readonly storages: Storages,
    private readonly encodings: TextEncodings,
  ) {}

  /**
   * Returns the storage's permanent URL, unless it has none or the file could run script there. The URL has no
   * filename.
   */
  publicUrl({ storage: name, key, contentType }: Content): string | undefined {
    const storage = this.storages.get(name);
    if (storage.publicUrlMayDropDisposition && canRunScript(contentType)) return undefined;
    return storage.publicUrl?.(key);
  }

  /** Resolves to `undefined` if the storage cannot sign. */
  async signedUrl(
    content: Content,
    { expiresIn = STORAGE_URL_SECONDS, ...presentation }: Presentation & Pick<UrlOptions, 'expiresIn'>,
  ): Promise<string | undefined> {
    const storage = this.storages.get(content.storage);
    if (!storage.signedUrl) return undefined;
    const headers = contentHeaders(content, presentation, await this.isKnownUtf8(content, presentation));
    try {
      return await storage.signedUrl(content.key, { expiresIn, ...headers });
    } catch (error) {
      throw storageFailed(`sign a URL for ${content.key}`, error);
    }
  }

  /** Returns false if the app cannot read the text now, because the client may still be able to reach the storage. */
  async isKnownUtf8(content: Content, { disposition }: Presentation): Promise<boolean> {
    try {
      return await this.encodings.isUtf8(content, disposition);
    } catch (error) {
      if (!hasCode(error, 'storage_failed')) throw error;
      this.logger.warn(
        `The URL of a text file has no charset, because the file could not be read. ${error.message}`,
      );
      return false;
    }
  }
}
