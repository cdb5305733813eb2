export const ORDINARY_NAMES = [
  'résumé 日本語.pdf',
  "it's (1) 100% é.png",
  'say "cheese"; a=b&c#d?.txt',
  '50%25 a+b.txt',
  '👩‍👩‍👧 🇳🇱.txt',
  'می‌خواهم.txt',
  '.env',
  'Makefile',
];

/** What is given, and what it must become for a text file. */
export const CORRECTED_NAMES: [string | undefined, string][] = [
  ['re\u0301sume\u0301.txt', 'résumé.txt'],
  ['C:\\fakepath\\a.txt', 'a.txt'],
  ['../../a', 'a'],
  ['a\r\nb\0.txt', 'ab.txt'],
  ['photo\u202egpj.exe', 'photogpj.exe'],
  ['half\ud83d.txt', 'half.txt'],
  [`${'a'.repeat(1000)}.txt`, `${'a'.repeat(251)}.txt`],
  [`${'日'.repeat(1000)}.tar.gz`, `${'日'.repeat(82)}.tar.gz`],
  [`${'👩‍👩‍👧'.repeat(1000)}.txt`, `${'👩‍👩‍👧'.repeat(13)}.txt`],
  ['.', 'file.txt'],
  ['..', 'file.txt'],
  [' ', 'file.txt'],
  [undefined, 'file.txt'],
];
