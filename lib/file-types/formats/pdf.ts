import type { Claims } from '../claims.js';
import type { FileBytes } from '../file-bytes.js';

/** Readers look this far for the header, and for the end marker. */
const REACH = 1024;

export async function detectPdf(file: FileBytes, claims: Claims): Promise<string | undefined> {
  const header = file.head.subarray(0, REACH + 5).indexOf('%PDF-');
  if (header < 0) return undefined;
  if (file.head.toString('utf8', 0, header).trim() === '') return 'application/pdf';

  // Something precedes the header: a server's stray output, or else this is a text or archive that holds one.
  if (!/^%PDF-\d\.\d[^]*\d\s+obj\b/.test(file.head.toString('latin1', header))) return undefined;
  const tail = (await file.tail(REACH)).toString('latin1');
  const ends = claims.includes('application/pdf') ? tail.includes('%%EOF') : tail.trimEnd().endsWith('%%EOF');
  return ends ? 'application/pdf' : undefined;
}
