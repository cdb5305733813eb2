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
import type { Sending } from './sending.js';
import { TextEncodings } from './text-encodings.js';

/** The HTTP of sending stored bytes. */
@Injectable()
export class FileSender {
  private readonly logger = new Logger('ActiveBlob');

  constructor(
    private readonly redirects: Redirects,
    private readonly encodings: TextEncodings,
    private readonly reader: BlobReader,
  ) {}

  /** Rejects only while the response is untouched. A later failure cuts the connection. */
  async send(
    request: IncomingMessage,
    response: ServerResponse,
    content: Content,
    sending: Sending,
  ): Promise<void> {
    const redirect = await this.redirects.find(request, response, content, sending);
    if (!redirect) return this.proxy(request, response, content, sending);

    setCacheHeaders(response, { shared: false, maxAge: redirect.maxAge });
    response.statusCode = 302;
    response.setHeader('Location', redirect.location).end();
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
    const isUtf8 = describesFile && (await this.encodings.isUtf8(content, sending.disposition));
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
      const { contentType, contentDisposition } = contentHeaders(content, sending, isUtf8);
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
