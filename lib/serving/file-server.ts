import type { IncomingMessage, ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import { BlobReader, type Content } from '../blobs/blob-reader.js';
import type { BlobRow } from '../blobs/blob.queries.js';
import { Storages } from '../blobs/storages.js';
import { timed } from '../common/diagnostics.js';
import { hasCode } from '../common/errors.js';
import { withExtension } from '../file-types/filename-extension.js';
import { isBusy } from '../processors/decoder-errors.js';
import type { Caller } from '../processors/queue/caller.js';
import type { Transform } from '../transforms/transform.js';
import { Variants } from '../variants/variants.js';
import { addVary } from './cache-headers.js';
import { exposeHeaders } from './exposed-headers.js';
import { FileSender } from './file-sender.js';
import { RecentVariants } from './recent-variants.js';
import { RequestCaller } from './request-caller.js';
import type { SendOptions } from './send-options.js';

const RETRY_AFTER_SECONDS = 5;

/** A blob, or one of its variants or previews. */
export interface Target {
  blob: BlobRow;
  filename: string;
  transform?: Transform;
}

type Read<T> = (content: Content, filename: string) => Promise<T>;

/** Finds the bytes of a blob or its variant, and sends them. */
@Injectable()
export class FileServer {
  private readonly recentVariants: RecentVariants;

  constructor(
    private readonly reader: BlobReader,
    private readonly variants: Variants,
    private readonly sender: FileSender,
    storages: Storages,
  ) {
    this.recentVariants = new RecentVariants(variants, storages);
  }

  /** Creates the variant if it does not exist yet. A variant's filename gets the extension of its format. */
  read<T>(target: Target, read: Read<T>, accept?: string, caller?: Caller): Promise<T> {
    return this.readFrom(this.variants, target, read, accept, caller);
  }

  serve(
    request: IncomingMessage,
    response: ServerResponse,
    target: Target,
    options: Omit<SendOptions, 'filename'>,
  ): Promise<void> {
    if (!response.headersSent) exposeHeaders(response);
    if (target.transform?.format === 'auto') addVary(response, 'Accept');
    const send = (content: Content, filename: string): Promise<void> =>
      this.sender.send(request, response, content, { ...options, filename });
    const caller = target.transform && new RequestCaller(response);
    return timed('serve', { blobId: target.blob.id, transform: target.transform }, () =>
      this.readFrom(this.recentVariants, target, send, request.headers.accept, caller).catch(
        (error: unknown) => {
          if (!isBusy(error) && !hasCode(error, 'not_ready')) throw error;
          if (response.destroyed) return; // the client disconnected, so its work was cancelled
          if (!response.headersSent) {
            response.setHeader('Retry-After', RETRY_AFTER_SECONDS);
            response.setHeader('Cache-Control', 'no-store');
          }
          throw error;
        },
      ),
    );
  }

  private readFrom<T>(
    variants: Pick<RecentVariants, 'read'>,
    { blob, filename, transform }: Target,
    read: Read<T>,
    accept?: string,
    caller?: Caller,
  ): Promise<T> {
    if (!transform) return this.reader.read(blob, (content) => read(content, filename));
    const readVariant = (variant: Content): Promise<T> =>
      read(variant, withExtension(filename, variant.contentType));
    return variants.read(blob, transform, accept, readVariant, caller);
  }
}
