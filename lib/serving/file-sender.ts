import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { Injectable, Logger } from '@nestjs/common';
import { BlobReader, type Content } from '../blobs/blob-reader.js';
import { STORAGE_URL_SECONDS, Storages } from '../blobs/storages.js';
import { ActiveBlobError, hasCode } from '../common/errors.js';
import { canRunScript, isInlineSafe } from '../file-types/content-type.js';
import { storageFailed } from '../storage/storage-errors.js';
import type { UrlOptions } from '../urls/url-options.js';
import { type CachePolicy, setCacheHeaders } from './cache-headers.js';
import { answerTo } from './conditional-request.js';
import { contentHeaders } from './content-headers.js';

/** Time left to the target of a cached redirect, for slow clocks and slow requests. */
const REDIRECT_MARGIN_SECONDS = 60;

export interface Sending extends Pick<UrlOptions, 'disposition' | 'delivery'> {
  filename: string;
  cache: CachePolicy;
  /** Seconds for which the client may read the file. */
  expiresIn: number;
}

/** The HTTP of sending stored bytes. */
@Injectable()
export class FileSender {
  private readonly logger = new Logger('ActiveBlob');

  constructor(
    private readonly storages: Storages,
    private readonly reader: BlobReader,
  ) {}

  /** Rejects only while the response is untouched. A later failure cuts the connection. */
  async send(
    request: IncomingMessage,
    response: ServerResponse,
    content: Content,
    sending: Sending,
  ): Promise<void> {
    // A signed URL is good for GET alone, and no storage would add the headers that keep script from running.
    const mayRedirect =
      sending.delivery !== 'proxy' && request.method !== 'HEAD' && !canRunScript(content.contentType);
    const expiresIn = Math.min(STORAGE_URL_SECONDS, Math.ceil(sending.expiresIn));
    const isOpenToAll =
      sending.cache.shared && sending.disposition !== 'attachment' && isInlineSafe(content.contentType);
    const location = mayRedirect
      ? await this.storageUrl(content, { ...sending, expiresIn }, isOpenToAll)
      : undefined;
    if (location === undefined) return this.proxy(request, response, content, sending);

    const maxAge = Math.min(sending.cache.maxAge, expiresIn - REDIRECT_MARGIN_SECONDS);
    setCacheHeaders(response, { shared: false, maxAge });
    response.statusCode = 302;
    response.setHeader('Location', location).end();
  }

  /** The storage's own URL, or `undefined` if it has none. A public URL cannot carry a filename. */
  async storageUrl(
    { storage: name, key, contentType }: Content,
    options: Pick<UrlOptions, 'disposition' | 'expiresIn'> & { filename: string },
    preferPublic: boolean,
  ): Promise<string | undefined> {
    const storage = this.storages.get(name);
    const publicUrl = preferPublic ? storage.publicUrl?.(key) : undefined;
    if (publicUrl !== undefined || !storage.signedUrl) return publicUrl;
    const { expiresIn = STORAGE_URL_SECONDS, filename, disposition } = options;
    try {
      return await storage.signedUrl(key, {
        expiresIn,
        ...contentHeaders(contentType, filename, disposition),
      });
    } catch (error) {
      throw storageFailed(`sign a URL for ${key}`, error);
    }
  }

  private async proxy(
    request: IncomingMessage,
    response: ServerResponse,
    content: Content,
    sending: Sending,
  ): Promise<void> {
    // Keys are never reused, and unlike a hash they tell nothing.
    const etag = `"${content.key}"`;
    const { status, range } = answerTo(request, etag, content.size);
    const describesFile = status === 200 || status === 206;
    const body =
      describesFile && request.method !== 'HEAD' ? await this.reader.body(content, range) : undefined;
    // A timeout of the app's may have answered while the storage was opening the bytes.
    if (response.headersSent) {
      if (!ArrayBuffer.isView(body)) body?.destroy();
      throw new ActiveBlobError('misused', 'The file cannot be sent, as the response has begun already.');
    }

    response.statusCode = status;
    response
      .setHeader('ETag', etag)
      .setHeader('Accept-Ranges', 'bytes')
      .setHeader('X-Content-Type-Options', 'nosniff');
    if (status < 400) setCacheHeaders(response, sending.cache);
    if (status === 416) response.setHeader('Content-Range', `bytes */${content.size}`);
    if (range) response.setHeader('Content-Range', `bytes ${range.start}-${range.end}/${content.size}`);
    if (describesFile) {
      const { contentType, contentDisposition } = contentHeaders(
        content.contentType,
        sending.filename,
        sending.disposition,
      );
      response.setHeader('Content-Type', contentType).setHeader('Content-Disposition', contentDisposition);
      response.setHeader('Content-Length', range ? range.end - range.start + 1 : content.size);
      // Not on the safe types, since a sandbox stops browsers' own PDF viewers and players.
      if (!isInlineSafe(content.contentType))
        response.setHeader('Content-Security-Policy', "default-src 'none'; sandbox");
    }

    if (body === undefined || ArrayBuffer.isView(body)) {
      response.end(body);
      return;
    }
    try {
      await pipeline(body, response);
    } catch (error) {
      body.destroy();
      // Any other error is a client that left.
      if (hasCode(error, 'storage_failed')) this.logger.error(`A download was cut. ${error.message}`);
    }
  }
}
