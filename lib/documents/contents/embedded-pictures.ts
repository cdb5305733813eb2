import { Injectable } from '@nestjs/common';
import { messageOf } from '../../common/errors.js';
import { checkPixels } from '../../common/size.js';
import { sniff } from '../../file-types/sniff.js';
import { isTemporaryFailure } from '../../processors/decoder-errors.js';
import { SharpRunner } from '../../processors/image/sharp-runner.js';
import { ProcessorSettings } from '../../processors/processor-settings.js';
import { OverBudget } from './read-budget.js';
import type { ZipPackage } from './zip-package.js';

const MAX_BYTES = 16 * 1024 ** 2;
const MAX_TRIED = 4;
/** Office on Windows may write EMF or WMF, which sharp cannot draw. */
const DRAWABLE = ['image/jpeg', 'image/png', 'image/gif', 'image/webp'];

/** Chooses a picture from inside a document. Neither its name nor its stated type is trusted. */
@Injectable()
export class EmbeddedPictures {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sharp: SharpRunner,
  ) {}

  async firstUsable(zip: ZipPackage, names: string[], signal: AbortSignal): Promise<Buffer | undefined> {
    for (const name of names.slice(0, MAX_TRIED)) {
      try {
        const bytes = await zip.read(name, MAX_BYTES);
        if (!bytes || !DRAWABLE.includes(await sniff({ head: bytes, size: bytes.length }, {}))) continue;
        checkPixels(await this.sharp.header(signal, bytes), this.settings.limits.pixels);
        return bytes;
      } catch (error) {
        // A damaged picture does not make the document damaged.
        if (signal.aborted || error instanceof OverBudget || isTemporaryFailure(messageOf(error)))
          throw error;
      }
    }
    return undefined;
  }
}
