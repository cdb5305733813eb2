import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { Injectable, Logger } from '@nestjs/common';
import { BlobReader, type Content } from '../blobs/blob-reader.js';
import { ActiveBlobError, hasCode } from '../common/errors.js';
import { isInlineSafe } from '../file-types/content-type.js';
import { setCacheHeaders } from './cache-headers.js';
import { answerTo } from './conditional-request.js';
import { contentHeaders } from './content-headers.js';
import { Redirects } from './redirects.js';
import type { SendOptions } from './send-options.js';
import { TextEncodings } from './text-encodings.js';

/** Sends stored bytes over HTTP, either as a redirect or through the app. */
@Injectable()
export class FileSender {
  private readonly logger = new Logger('ActiveBlob');

  constructor(
    private readonly redirects: Redirects,
    private readonly encodings: TextEncodings,
    private readonly reader: BlobReader,
  ) {}

  /** Rejects only if the response has not started. After that, a failure closes the connection. */
  async send(
    request: IncomingMessage,
    response: ServerResponse,
    content: Content,
    options: SendOptions,
  ): Promise<void> {
    const redirect = await this.redirects.find(request, response, content, options);
    if (!redirect) return this.proxy(request, response, content, options);

    setCacheHeaders(response, { shared: false, maxAge: redirect.maxAge });
    response.statusCode = 302;
    response.setHeader('Location', redirect.location);
    response.end();
  }

  private async proxy(
    request: IncomingMessage,
    response: ServerResponse,
    content: Content,
    options: SendOptions,
  ): Promise<void> {
    // The key is a good ETag: it is never reused, and unlike a hash it reveals nothing about the content.
    const etag = `"${content.key}"`;
    const { status, range } = answerTo(request, etag, content.size);
    const describesFile = status === 200 || status === 206;
    const isUtf8 = describesFile && (await this.encodings.isUtf8(content, options.disposition));
    const body =
      describesFile && request.method !== 'HEAD' ? await this.reader.body(content, range) : undefined;
    // The app's own timeout may have sent a response while the storage was opening the file.
    if (response.headersSent) {
      if (!ArrayBuffer.isView(body)) body?.destroy();
      throw new ActiveBlobError('misused', 'The file cannot be sent, as the response has begun already.');
    }

    response.statusCode = status;
    // The calls are not chained, because `setHeader` returns nothing under HTTP/2.
    response.setHeader('ETag', etag);
    response.setHeader('Accept-Ranges', 'bytes');
    response.setHeader('X-Content-Type-Options', 'nosniff');
    if (status < 400) setCacheHeaders(response, options.cache);
    if (status === 416) response.setHeader('Content-Range', `bytes */${content.size}`);
    if (range) response.setHeader('Content-Range', `bytes ${range.start}-${range.end}/${content.size}`);
    if (describesFile) {
      const { contentType, contentDisposition } = contentHeaders(content, options, isUtf8);
      response.setHeader('Content-Type', contentType);
      response.setHeader('Content-Disposition', contentDisposition);
      response.setHeader('Content-Length', range ? range.end - range.start + 1 : content.size);
      // Safe types get no sandbox, because it disables the browser's PDF viewer and media player.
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
      // Any other error means that the client disconnected.
      if (hasCode(error, 'storage_failed')) this.logger.error(`A download was interrupted. ${error.message}`);
    }
  }
}
