import { Injectable } from '@nestjs/common';
import { BlobReader } from '../blobs/blob-reader.js';
import type { BlobRow } from '../blobs/blob.queries.js';
import type { LocalFile } from '../processors/decoder-queue.js';
import type { Caller } from '../processors/queue/caller.js';

/** What a picture is being made of, and for whom. */
export interface PreviewRequest {
  blob: BlobRow;
  page?: number;
  caller: Caller;
}

/** Gives a processor another file in place of the blob's own, such as the PDF of a document. */
export interface PreviewSource {
  appliesTo(blob: BlobRow): boolean;
  withFile<T>(request: PreviewRequest, use: (file: LocalFile) => Promise<T>): Promise<T>;
}

/** Opens the file that a picture is made from. This happens before the picture takes a slot of the decoder queue. */
@Injectable()
export class PreviewSources {
  private readonly sources: PreviewSource[] = [];

  constructor(private readonly reader: BlobReader) {}

  add(source: PreviewSource): void {
    this.sources.push(source);
  }

  withFile<T>(request: PreviewRequest, use: (file: LocalFile) => Promise<T>): Promise<T> {
    const source = this.sources.find((candidate) => candidate.appliesTo(request.blob));
    return source ? source.withFile(request, use) : this.withOriginal(request.blob, use);
  }

  withOriginal<T>(blob: BlobRow, use: (file: LocalFile) => Promise<T>): Promise<T> {
    return this.reader.read(blob, (content) =>
      this.reader.withFile(content, (path) => use({ ...content, path })),
    );
  }
}
