import { afterEach, expect, jest, test } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { ActiveBlobModule, MemoryStorage } from 'nestjs-activeblob';

const storage = new MemoryStorage();
afterEach(() => void jest.restoreAllMocks());

test.each<[object, RegExp]>([
  [{ storage: 'storage/blobs' }, /"storage" is wrong: use a storage such as/],
  [{ storage: { main: {} } }, /"storage\.main" is wrong/],
  [{ storage: { a: storage, b: storage } }, /set "defaultStorage" to the name of a storage: a, b/],
  [{ storage, defaultStorage: 'other' }, /"defaultStorage"/],
  [{ secret: '' }, /"secret\.0" is wrong/],
  [{ secret: [] }, /"secret\.0" is wrong/],
  [{ secrets: 'x' }, /"secrets" is wrong: there is no such option; use storage, defaultStorage, secret/],
  [{ baseUrl: 'example.com' }, /"baseUrl" is wrong: use an origin/],
  [{ routes: { prefix: ':id/*' } }, /"routes\.prefix" is wrong/],
  [{ routes: { redirectExpiresIn: 8 * 24 * 3600 } }, /"routes\.redirectExpiresIn" is wrong.*a week/],
  [{ routes: { delivery: 'stream' } }, /use 'redirect' or 'proxy'/],
  [{ analyze: true }, /use 'inline' or 'later'/],
  [{ limits: { fileSize: 'huge' } }, /"limits\.fileSize" is wrong: use a number of bytes/],
  [{ limits: { files: 0 } }, /"limits\.files" is wrong/],
  [{ queue: {} }, /"queue" is wrong/],
  [{ urlSources: { allow: ['nowhere'] } }, /urlSources\.allow/],
])('wrong options stop start-up with the option and a hint (case %#)', (options, message) => {
  expect(() => ActiveBlobModule.forRoot({ secret: 'a-secret', ...options })).toThrow(message);
});

test('a secret is required in production, and elsewhere made up with a warning', () => {
  const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
  jest.replaceProperty(process, 'env', { NODE_ENV: 'production' });
  expect(() => ActiveBlobModule.forRoot(storage)).toThrow('ACTIVE_BLOB_SECRET');

  process.env.ACTIVE_BLOB_SECRET = 'x'.repeat(32);
  ActiveBlobModule.forRoot(storage);
  expect(warn).not.toHaveBeenCalled();

  jest.replaceProperty(process, 'env', {});
  ActiveBlobModule.forRoot();
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('random secret'));
});
