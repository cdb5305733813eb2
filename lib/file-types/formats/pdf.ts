import type { DeclaredTypes } from '../declared-types.js';
import type { FileBytes } from '../file-bytes.js';

/** PDF readers search this many bytes for the header, and for the end marker. */
const SEARCH_BYTES = 1024;

export async function detectPdf(file: FileBytes, declaredTypes: DeclaredTypes): Promise<string | undefined> {
  const header = file.head.subarray(0, SEARCH_BYTES + 5).indexOf('%PDF-');
  if (header < 0) return undefined;
  if (file.head.toString('utf8', 0, header).trim() === '') return 'application/pdf';

  // Other bytes come before the header. Either a server added stray output, or this is a text or an archive
  // that contains a PDF.
  if (!/^%PDF-\d\.\d[^]*\d\s+obj\b/.test(file.head.toString('latin1', header))) return undefined;
  const tail = (await file.tail(SEARCH_BYTES)).toString('latin1');
  const ends = declaredTypes.includes('application/pdf')
    ? tail.includes('%%EOF')
    : tail.trimEnd().endsWith('%%EOF');
  return ends ? 'application/pdf' : undefined;
}
