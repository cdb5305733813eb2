interface Page {
  /** Drawing operators. The font `/F1` is Helvetica, which is not embedded. */
  content: string;
  /** More entries of the page's dictionary. */
  entries?: string;
}

/** A PDF whose pages are 200 by 100 points. */
export function pdf(pages: Page[], { locked = false } = {}) {
  const hash = `<${'ab'.repeat(32)}>`;
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    `<< /Type /Pages /Count ${pages.length} /Kids [${pages.map((_, at) => `${5 + 2 * at} 0 R`).join(' ')}] >>`,
    '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>',
    `<< /Filter /Standard /V 1 /R 2 /P -4 /O ${hash} /U ${hash} >>`,
    ...pages.flatMap(({ content, entries = '' }, at) => [
      `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 200 100] ${entries} /Contents ${6 + 2 * at} 0 R
          /Resources << /Font << /F1 3 0 R >> >> >>`,
      `<< /Length ${content.length} >>\nstream\n${content}\nendstream`,
    ]),
  ];
  let body = '%PDF-1.4\n';
  let table = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [at, object] of objects.entries()) {
    table += `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body += `${at + 1} 0 obj\n${object}\nendobj\n`;
  }
  const lock = locked ? `/Encrypt 4 0 R /ID [${hash} ${hash}]` : '';
  const trailer = `trailer\n<< /Size ${objects.length + 1} /Root 1 0 R ${lock} >>\nstartxref\n${body.length}\n%%EOF\n`;
  return Buffer.from(body + table + trailer);
}

/** Red, green, blue and yellow, from the top left. */
export const QUADRANTS =
  '1 0 0 rg 0 50 100 50 re f 0 1 0 rg 100 50 100 50 re f 0 0 1 rg 0 0 100 50 re f 1 1 0 rg 100 0 100 50 re f';
export const TEXT = 'BT /F1 60 Tf 20 30 Td (Hello) Tj ET';
