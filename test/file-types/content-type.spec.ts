import { expect, test } from '@jest/globals';
import { accepts, isAcceptPattern } from '#lib/file-types/accept.js';
import {
  canRunScript,
  extensionOf,
  isInlineSafe,
  normalizeContentType,
} from '#lib/file-types/content-type.js';

test.each([
  ['IMAGE/JPEG', 'image/jpeg'],
  [' image/jpg ', 'image/jpeg'],
  ['text/csv; charset=utf-16', 'text/csv'],
  ['audio/x-m4a', 'audio/mp4'],
  ['jpeg', undefined],
  ['image/*', undefined],
  ['image/png, text/html', undefined],
  ['image/png\r\nSet-Cookie: a', undefined],
  [undefined, undefined],
])('%j is normalised to %s', (declared, type) => {
  expect(normalizeContentType(declared)).toBe(type);
});

test.each([
  ['image/jpeg', 'jpg'],
  ['audio/mpeg', 'mp3'],
  ['audio/flac', 'flac'],
  ['video/quicktime', 'mov'],
  ['text/plain', 'txt'],
  ['application/octet-stream', null],
  ['application/x-level', null],
])('the extension of %s is %s', (type, extension) => {
  expect(extensionOf(type)).toBe(extension);
});

test.each([
  ['image/png', true, false],
  ['video/mp4', true, false],
  ['application/pdf', true, false],
  ['text/plain', true, false],
  ['text/csv', false, false],
  ['application/vnd.openxmlformats-officedocument.wordprocessingml.document', false, false],
  ['image/svg+xml', false, true],
  ['TEXT/HTML; charset=utf-8', false, true],
  ['text/xml', false, true],
  ['video/made-up+xml', false, true],
  ['multipart/x-mixed-replace', false, true],
  ['image/png, text/html', false, true],
])('%s: inline %s, can run script %s', (type, inline, script) => {
  expect(isInlineSafe(type)).toEqual(inline);
  expect(canRunScript(type)).toEqual(script);
});

test.each([
  ['*/*', 'application/zip', true],
  ['image/*', 'image/png', true],
  ['image/*', 'application/pdf', false],
  ['IMAGE/JPG', 'image/jpeg', true],
  ['image/png', 'image/jpeg', false],
  ['image/heic', 'image/heif', true],
  ['.PDF', 'application/pdf', true],
  ['.jpeg', 'image/jpeg', true],
  ['.tar.gz', 'application/gzip', true],
  ['.webm', 'audio/webm', true],
  ['video/webm', 'audio/webm', false],
  ['.m4a', 'video/mp4', false],
])('%s accepts %s: %s', (pattern, type, expected) => {
  expect(isAcceptPattern(pattern)).toBe(true);
  expect(accepts(['text/x-other', pattern], type)).toBe(expected);
});

test.each([
  '',
  'png',
  '*',
  '*.png',
  'images/*',
  '*/png',
  '.nosuchextension',
  '.constructor',
  'image/png,image/gif',
])('%j is no accept pattern', (text) => {
  expect(isAcceptPattern(text)).toBe(false);
});
