import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import { withTempFile } from '../../common/temp-file.js';
import { sniff, SNIFF_BYTES, sniffFile } from '../../file-types/sniff.js';
import { isStrippedType, MetadataStripper } from '../../processors/strip/metadata-stripper.js';
import { BlobReader } from '../blob-reader.js';
import type { BlobRow } from '../blob.queries.js';
import type { Received } from './receive.js';
import type { Spool } from './spool.js';

const MAX_REMEMBERED = 1000;

type Spooled = Received & { spool: Spool };

/** Applies `stripMetadata` to an upload before it is stored. */
@Injectable()
export class SpoolStripper {
  /** The SHA-256 of recent results. A form's file is checked again when it is attached, and need not be read again. */
  private readonly stripped = new Set<string>();

  constructor(
    private readonly stripper: MetadataStripper,
    private readonly reader: BlobReader,
  ) {}

  /** Whether the whole blob must be read to tell that it meets the rule. */
  async mayHaveMetadata(blob: BlobRow): Promise<boolean> {
    if (blob.size === 0 || this.stripped.has(blob.sha256)) return false;
    if (isStrippedType(blob.contentType)) return true;
    // A blob that was stored with `identify: false` may be a photo whatever its type says.
    const range = { start: 0, end: Math.min(blob.size, SNIFF_BYTES) - 1 };
    const head = await this.reader.read(blob, async (content) =>
      buffer(await this.reader.stream(content, range)),
    );
    return isStrippedType(await sniff({ head, size: head.length }, {}));
  }

  /** Returns the file itself, or its stripped bytes in a new spool. */
  async strip(file: Spooled, newSpool: () => Spool): Promise<Spooled> {
    // With `identify: false`, the bytes may be a photo whatever the type says.
    const contentType = file.sniffed ? file.contentType : await sniffFile(await file.spool.toFile());
    if (!isStrippedType(contentType) || this.stripped.has(file.sha256)) return file;

    const output = await this.stripper.strip({
      path: await file.spool.toFile(),
      contentType,
      size: file.spool.size,
    });
    const result = output
      ? { ...file, ...(await withTempFile(output, (path) => fill(newSpool(), path))) }
      : file;
    this.remember(result.sha256);
    return result;
  }

  private remember(sha256: string): void {
    this.stripped.add(sha256);
    const [oldest] = this.stripped;
    if (oldest && this.stripped.size > MAX_REMEMBERED) this.stripped.delete(oldest);
  }
}

async function fill(spool: Spool, path: string): Promise<Pick<Spooled, 'spool' | 'sha1' | 'sha256'>> {
  for await (const chunk of createReadStream(path)) await spool.append(chunk as Buffer);
  return { spool, ...(await spool.finish()) };
}
