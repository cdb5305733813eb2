import { gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { compoundFile, openXml, PDF, typeOf, zip } from './fixtures.js';

const OFFICE = 'application/vnd.openxmlformats-officedocument';
const DOCX = `${OFFICE}.wordprocessingml.document`;
const ODT = 'application/vnd.oasis.opendocument.text';

describe('zip', () => {
  test.each([
    [DOCX, openXml(`${DOCX}.main+xml`)],
    [`${OFFICE}.spreadsheetml.sheet`, openXml(`${OFFICE}.spreadsheetml.sheet.main+xml`)],
    [
      'application/vnd.ms-word.document.macroenabled.12',
      openXml('application/vnd.ms-word.document.macroEnabled.main+xml'),
    ],
    [
      'application/vnd.ms-word.template.macroenabled.12',
      openXml('application/vnd.ms-word.template.macroEnabledTemplate.main+xml'),
    ],
    ['application/vnd.ms-visio.drawing', openXml('application/vnd.ms-visio.drawing.main+xml')],
    ['application/vnd.ms-visio.stencil', openXml('application/vnd.ms-visio.stencil.main+xml')],
    [ODT, zip({ mimetype: ODT })],
    ['application/epub+zip', zip({ mimetype: 'application/epub+zip\n' })],
  ])('%s is told by its entries', async (type, file) => {
    expect(await typeOf(file)).toBe(type);
    expect(await typeOf(file, 'a.docx', 'application/zip')).toBe(type);
  });

  test.each([
    ['a.zip', 'application/x-zip-compressed', 'application/zip'],
    ['a.docx', DOCX, 'application/zip'],
    ['a.pdf', 'image/png', 'application/zip'],
    ['a.pages', undefined, 'application/vnd.apple.pages'],
    ['a.jar', undefined, 'application/java-archive'],
    ['a.level', 'application/x-level', 'application/x-level'],
  ])('a plain archive named %s, declared %s, is %s', async (filename, declared, type) => {
    expect(await typeOf(zip({ 'a.pdf': PDF, 'book/mimetype': ODT }), filename, declared)).toBe(type);
  });

  test.each(['image/png', 'application/pdf', 'text/html'])('cannot call itself %s', async (mimetype) => {
    expect(await typeOf(zip({ mimetype }))).toBe('application/zip');
  });

  test('an entry that unpacks to megabytes is not read', async () => {
    const parts = `"${DOCX}.main+xml"${' '.repeat(8_000_000)}`;
    expect(await typeOf(zip({ '[Content_Types].xml': parts }))).toBe('application/zip');
  });

  test('an empty archive is one, and so is gzip', async () => {
    expect(await typeOf(zip({}))).toBe('application/zip');
    expect(await typeOf(gzipSync(PDF), 'a.pdf')).toBe('application/gzip');
  });
});

describe('legacy Office', () => {
  test.each([
    ['WordDocument', 'application/msword'],
    ['Workbook', 'application/vnd.ms-excel'],
    ['PowerPoint Document', 'application/vnd.ms-powerpoint'],
    ['Props14', 'application/vnd.ms-project'],
    ['Quill', 'application/x-mspublisher'],
  ])('the stream %s makes %s, whatever is embedded or declared', async (stream, type) => {
    expect(await typeOf(compoundFile(stream))).toBe(type);
    expect(await typeOf(compoundFile(stream), 'a.xls')).toBe(type);
  });

  test('the name tells a Project file of any version', async () => {
    expect(await typeOf(compoundFile('Props'), 'plan.mpp')).toBe('application/vnd.ms-project');
  });

  test('the name tells what has a password', async () => {
    expect(await typeOf(compoundFile('EncryptedPackage'), 'a.docx')).toBe(DOCX);
    expect(await typeOf(compoundFile('EncryptedPackage'), 'a.png')).toBe('application/x-cfb');
  });
});
