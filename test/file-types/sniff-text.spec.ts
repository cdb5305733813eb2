import { describe, expect, test } from '@jest/globals';
import { bytes, SVG, typeOf } from './fixtures.js';

const CSV = 'name,city\r\nZoë,Köln\r\n';
const HTML = '<!DOCTYPE html>\n<html><script>alert(1)</script></html>';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('CSV', () => {
  test.each([
    ['UTF-8', CSV],
    ['UTF-8 with a mark', `\ufeff${CSV}`],
    ['UTF-16LE', utf16(`\ufeff${CSV}`)],
    ['UTF-16BE', utf16(`\ufeff${CSV}`).swap16()],
    ['UTF-16 without a mark', utf16(CSV)],
    ['UTF-32', Buffer.from(Uint32Array.from(`\ufeff${CSV}`, (letter) => letter.charCodeAt(0)).buffer)],
    ['Latin-1', bytes(CSV)],
    ['with the end mark of DOS', `${CSV}\x1a`],
    ['with a stray NUL', `${CSV.repeat(20)}\0${CSV}`],
    ['short, with a stray NUL', `${CSV}a\0b,c\r\n`],
    ['with a NUL for each empty cell', `${CSV}${'a,\0\r\n'.repeat(500)}`],
    ['padded with NULs', `${CSV}${'\0'.repeat(500)}`],
    ['in UTF-16, ended by a NUL', utf16(`\ufeff${CSV}\0`)],
    ['with the separators of ASCII', 'a\x1fb\x1e'.repeat(50)],
    ['with HTML in a cell', 'id,body\n1,"<html><script>alert(1)</script></html>"\n'],
    ['with a tag in its first cell', '<b>id</b>,body\n1,2\n'],
    ['with a page in its first cell', '<html>hi</html>,body\n1,2\n'],
    ['empty', ''],
  ])('%s is text/csv, also when Windows declares it', async (_, data) => {
    expect(await typeOf(data, 'DATA.CSV')).toBe('text/csv');
    expect(await typeOf(data, 'data.csv', 'application/vnd.ms-excel')).toBe('text/csv');
    expect(await typeOf(data, 'data.csv', 'text/plain; charset=utf-8')).toBe('text/csv');
  });

  test.each(['BMI', 'MZ', 'ID3', 'GIFT', 'FORM', 'MAC ', 'The free', 'SQLite', 'PARENT', 'solid ', 'AC1015'])(
    'may start with %j',
    async (cell) => {
      expect(await typeOf(`${cell},value\n${'1,2\n'.repeat(99)}`, 'data.csv')).toBe('text/csv');
    },
  );

  test("is not what a server's default type says", async () => {
    expect(await typeOf(CSV, 'export.csv', 'text/html; charset=UTF-8')).toBe('text/csv');
  });
});

describe('markup', () => {
  test.each([
    ['bare', SVG],
    ['after a mark and blank lines', `\ufeff\n\n${SVG}`],
    ['after a long comment', `<?xml version="1.0"?><!-- <html> ${'licence '.repeat(5000)}-->${SVG}`],
    ['after entities', `<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "a.dtd" [<!ENTITY a "<b>">]>${SVG}`],
    ['after a style sheet', `<?xml-stylesheet href="a.css"?>${SVG}`],
    ['with a prefix', '<s:svg xmlns:s="http://www.w3.org/2000/svg"/>'],
    ['in UTF-16', utf16(`\ufeff${SVG}`)],
  ])('SVG %s is SVG whatever it is called', async (_, data) => {
    for (const name of [undefined, 'a.png', 'a.txt', 'a.xml'])
      expect(await typeOf(data, name)).toBe('image/svg+xml');
  });

  test.each([
    [HTML, 'a.png', 'image/png', 'text/html'],
    [HTML, 'a.svg', 'image/svg+xml', 'text/html'],
    [HTML, 'a.csv', 'text/csv', 'text/html'],
    [`<html><body>${SVG}</body></html>`, 'a.svg', undefined, 'text/html'],
    ['<script>alert(1)</script>', 'a.png', 'image/png', 'text/html'],
    ['Hello, <b>you</b>', 'a.html', undefined, 'text/html'],
    ['<p align="center">Logo</p>\n# Title', 'README.md', undefined, 'text/markdown'],
    ['<b> marks bold text', 'notes.txt', undefined, 'text/plain'],
    ['<?xml version="1.0"?><a/>', 'a.svg', 'image/svg+xml', 'application/xml'],
    ['<?xml version="1.0"?><gpx/>', 'run.gpx', undefined, 'application/gpx+xml'],
    ['<order id="1"/>', 'a.xml', 'text/xml', 'application/xml'],
  ])('%j named %s, declared %s, is %s', async (data, filename, declared, type) => {
    expect(await typeOf(data, filename, declared)).toBe(type);
  });
});

test.each([
  ['hello', undefined, undefined, 'text/plain'],
  ['hello', 'a.jpg', 'image/jpeg', 'text/plain'],
  ['hello', 'a.pdf', 'application/pdf', 'text/plain'],
  ['hello', 'a.doc', undefined, 'text/plain'],
  ['let a = 1;', 'a.ts', 'video/mp2t', 'text/plain'],
  ['fn main() {}', 'a.rs', undefined, 'text/plain'],
  ['{"a":1}', 'a.json', 'application/x-www-form-urlencoded', 'application/json'],
  ['{"a":1}', 'a.json', 'application/vnd.shop.order+json', 'application/vnd.shop.order+json'],
  ['{\\rtf1 hello}', 'a.doc', 'application/msword', 'application/rtf'],
  ['BEGIN:VCALENDAR\r\n', undefined, undefined, 'text/calendar'],
  ['{"a":1}\0', 'a.json', undefined, 'application/json'],
  ['\x1b]0;title\x07$ lx\bs\n', 'terminal.log', undefined, 'text/plain'],
  ['hello\0', 'a.bin', undefined, 'application/octet-stream'],
  ['\0\0\0\0', 'a.txt', undefined, 'application/octet-stream'],
  ['', 'a.txt', undefined, 'text/plain'],
  ['', 'a.png', 'image/png', 'application/octet-stream'],
])('the text %j named %s, declared %s, is %s', async (data, filename, declared, type) => {
  expect(await typeOf(data, filename, declared)).toBe(type);
});

describe('UTF-16 without a mark', () => {
  test.each([
    'Привет мир',
    'Καλημέρα κόσμε',
    'שלום עולם',
    'مرحبا بالعالم',
    'नमस्ते दुनिया',
    'สวัสดีชาวโลก',
    '一个世界，三个朋友。',
    'こんにちは、世界。',
    '안녕하세요 세계',
  ])('that says %s is text in either byte order', async (words) => {
    for (const text of [words, `${words}\n`.repeat(900)]) {
      expect(await typeOf(utf16(text))).toBe('text/plain');
      expect(await typeOf(utf16(text).swap16(), 'a.csv')).toBe('text/csv');
    }
  });

  test('is not a table of numbers that fall among the Cyrillic letters', async () => {
    const heights = Uint16Array.from({ length: 2000 }, (_, at) => 0x410 + (at % 40));
    expect(await typeOf(Buffer.from(heights.buffer))).toBe('application/octet-stream');
  });
});
