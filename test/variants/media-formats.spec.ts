import { expect, test } from '@jest/globals';
import type { Transform } from 'nestjs-activeblob';
import { fakeAttachment } from 'nestjs-activeblob/testing';

const variants = {
  thumb: { resizeToFill: [9, 9] },
  web: { format: 'mp4' },
  sound: { format: 'm4a' },
} as const;
const file = (filename: string, metadata = {}) => fakeAttachment({ filename, variants, blob: { metadata } });

test.each([
  ['a.jpg', {}, ['thumb']],
  ['a.pdf', {}, ['thumb']],
  ['a.zip', {}, []],
  ['a.mov', { video: true, audio: true }, ['thumb', 'web', 'sound']],
  ['a.mov', { video: true, audio: false }, ['thumb', 'web']],
  ['a.webm', { video: false, audio: true }, ['sound']],
  ['a.mp3', {}, ['sound']],
  ['a.mp3', { coverArt: true }, ['thumb', 'sound']],
  ['a.mid', {}, []],
])('the JSON of %s with %j lists %j', (filename, metadata, names) => {
  expect(Object.keys(file(filename, metadata).toJSON().variants)).toEqual(names);
});

test("the URL has the format's extension", () => {
  expect(file('a.mov').variant('web').url()).toMatch(/\/a\.mp4$/);
  expect(file('a.wav').variant('sound').url()).toMatch(/\/a\.m4a$/);
});

test('a format is refused for a file that it does not apply to', () => {
  expect(() => file('a.jpg').variant('web')).toThrow('mp4 is for video');
  expect(() => file('a.mov', { audio: false }).variant('sound')).toThrow('this file has none');
  expect(() => file('a.mov').variant('thumb')).toThrow('Use preview()');
  expect(() => file('a.mov').srcset({ widths: [9], variant: 'web' })).toThrow('srcset() is for pictures');
});

test.each<[Transform, string]>([
  [{ format: 'mp4', page: 2 }, '"page" is wrong: the format mp4 takes only resizeToLimit'],
  [{ format: 'mp4', blur: 2 }, '"blur" is wrong'],
  [{ format: 'mp4', encoder: { lossless: true } }, '"encoder" is wrong'],
  [{ format: 'm4a', resizeToLimit: [9, 9] }, 'the format m4a takes no other key'],
])('%j is refused', (transform, message) => {
  expect(() => file('a.mov').variant(transform)).toThrow(message);
});
