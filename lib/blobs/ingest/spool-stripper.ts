import { createReadStream } from 'node:fs';
import { Injectable } from '@nestjs/common';
import { withTempFile } from '../../common/temp-file.js';
import { sniffFile } from '../../file-types/sniff.js';
import { isStrippedType, MetadataStripper } from '../../processors/strip/metadata-stripper.js';
import type { Received } from './receive.js';
import type { Spool } from './spool.js';

const MAX_REMEMBERED = 1000;

type Spooled = Received & { spool: Spool };

/** Applies `stripMetadata` to an upload before it is stored. */
@Injectable()
export class SpoolStripper {
  /** The SHA-256 of recent results. A form's file is checked again when it is attached, and need not be read again. */
  private readonly stripped = new Set<string>();

  constructor(private readonly stripper: MetadataStripper) {}

  /** Whether the bytes of a blob must be read to tell that they meet the rule. */
  mayHaveMetadata({ contentType, sha256 }: { contentType: string; sha256: string }): boolean {
    return isStrippedType(contentType) && !this.stripped.has(sha256);
  }

  /** Returns the file itself, or its stripped bytes in a new spool. */
  async strip(file: Spooled, newSpool: () => Spool): Promise<Spooled> {
    // With `identify: false`, the bytes may be a photo whatever the type says.
    const contentType = file.sniffed ? file.contentType : await sniffFile(await file.spool.toFile());
    if (!this.mayHaveMetadata({ contentType, sha256: file.sha256 })) return file;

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
