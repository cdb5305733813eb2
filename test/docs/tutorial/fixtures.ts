import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import { pdf } from '../../support/pdf.js';
import { flat } from '../../support/pictures.js';

async function contentOf(name: string) {
  const extension = extname(name).slice(1);
  if (extension === 'jpg' || extension === 'png') {
    const color = `#${createHash('sha1').update(name).digest('hex').slice(0, 6)}`;
    // Real photos name their camera, so `stripMetadata` changes their bytes.
    return flat(color, 1200, 800)
      .withExif({ IFD0: { Make: 'Camera' } })
      .toFormat(extension === 'jpg' ? 'jpeg' : 'png')
      .toBuffer();
  }
  if (extension === 'pdf') return pdf([{ content: `% ${name}` }]);
  if (extension === 'txt' || extension === 'csv') return Buffer.from(`name,price\n${name},5\n`);
  throw new Error(`There is no fixture for ${name}.`);
}

/** A file of the reader's. Its extension decides its type, and each name has other bytes. Pictures are 1200 × 800. */
export async function fixture(name: string, sentAs = name) {
  return new File([new Uint8Array(await contentOf(name))], sentAs);
}
