import { withFileBytes } from '../../file-types/file-bytes.js';
import { type Box, IsoBoxes } from '../../file-types/formats/iso-boxes.js';
import type { BlobFile } from '../blob-processor.js';

/**
 * The box path to the first track's sample sizes. A second track is the alpha channel, and has the same sample
 * count.
 */
const PATH = ['moov', 'trak', 'mdia', 'minf', 'stbl', 'stsz'];
const COUNT_AT = 8;

/** sharp sees only the still picture of an animated AVIF. */
export function countAvifFrames(file: BlobFile): Promise<number> {
  return withFileBytes(file, async (bytes) => {
    const boxes = new IsoBoxes(bytes);
    let box: Box | undefined;
    for (const name of PATH) {
      box = await boxes.first(name, box);
      if (!box) break;
    }
    const count = box && (await bytes.read(box.start + COUNT_AT, 4));
    return count?.length === 4 ? count.readUInt32BE() : 1;
  });
}
