import { Injectable } from '@nestjs/common';
import { BlobReader, type Content } from '../blobs/blob-reader.js';
import { SingleFlight } from '../common/single-flight.js';
import { CHARSET_SEARCH_BYTES, isUtf8Text, takesCharset } from '../file-types/charset.js';
import type { UrlOptions } from '../urls/url-options.js';
import { dispositionOf } from './content-headers.js';

const REMEMBERED_FILES = 10_000;

/**
 * Detects whether a stored text file is UTF-8. The database does not record the encoding, so each process reads the
 * file the first time that it sends it.
 */
@Injectable()
export class TextEncodings {
  /** An LRU cache, with the oldest entry first. Entries stay valid because the bytes under a key never change. */
  private readonly answers = new Map<string, boolean>();
  private readonly reads = new SingleFlight<boolean>();

  constructor(private readonly reader: BlobReader) {}

  async isUtf8(content: Content, disposition: UrlOptions['disposition']): Promise<boolean> {
    const { key, size, contentType } = content;
    if (!takesCharset(contentType) || size === 0) return false;
    const length = Math.min(size, CHARSET_SEARCH_BYTES[dispositionOf(contentType, disposition)]);
    const id = `${key} ${length}`;
    const answer = this.answers.get(id) ?? (await this.reads.run(id, () => this.read(content, length)));
    this.remember(id, answer);
    return answer;
  }

  private async read(content: Content, length: number): Promise<boolean> {
    const body = await this.reader.body(content, { start: 0, end: length - 1 });
    return isUtf8Text(ArrayBuffer.isView(body) ? [body] : body);
  }

  private remember(id: string, answer: boolean): void {
    this.answers.delete(id);
    this.answers.set(id, answer);
    if (this.answers.size > REMEMBERED_FILES) this.answers.delete(this.answers.keys().next().value ?? id);
  }
}
