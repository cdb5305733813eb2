import { stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Logger } from '@nestjs/common';
import { beforeEach, describe, expect, jest, test } from '@jest/globals';
import { ActiveBlobError, FilesystemStorage, MemoryStorage, MirrorStorage } from 'nestjs-activeblob';
import { S3Storage } from 'nestjs-activeblob/s3';
import { objectFromSpoolFile } from '#lib/storage/storage-object.js';
import { useFolders } from '../support/folders.js';
import { keysOf, objectOf, textOf } from './storage-helpers.js';

const newFolder = useFolders();
const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
beforeEach(() => void warn.mockClear());

const broken = (fail: () => Promise<never>) =>
  Object.assign(new MemoryStorage(), { put: fail, get: fail, delete: fail });
const down = () => broken(() => Promise.reject(new ActiveBlobError('storage_failed', 'It is down.')));
const hanging = () => broken(() => new Promise(() => undefined));

/** Internal, so the typings leave it out. */
const replicate = (storage: MirrorStorage, key: string) =>
  (storage as unknown as { replicate(key: string, object: unknown): Promise<boolean> }).replicate(
    key,
    objectOf('hello'),
  );

describe('MirrorStorage', () => {
  test('writes to all and deletes from all', async () => {
    const all = [new MemoryStorage(), new MemoryStorage(), new MemoryStorage()];
    const storage = new MirrorStorage({ primary: all[0], mirrors: all.slice(1) });
    expect(await replicate(storage, 'key')).toBe(true);
    for (const each of all) expect(await textOf(each, 'key')).toBe('hello');
    await storage.delete('key');
    for (const each of all) expect(await keysOf(each)).toEqual([]);
  });

  test.each([
    ['is down', down],
    ['hangs', hanging],
  ])('goes on without a mirror that %s, and logs it', async (_name, faulty) => {
    const [primary, sound] = [new MemoryStorage(), new MemoryStorage()];
    const storage = new MirrorStorage({ primary, mirrors: [faulty(), sound], timeout: 0.2 });
    expect(await replicate(storage, 'key')).toBe(false);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('Mirror 1 missed the write of key'));
    await primary.delete('key');
    expect(await text(await storage.get('key', { start: 1, end: 3 }))).toBe('ell');
    await storage.delete('key');
    expect(await keysOf(sound)).toEqual([]);
  });

  test('fails a write that the primary fails, and copies it nowhere', async () => {
    const mirror = new MemoryStorage();
    const storage = new MirrorStorage({ primary: down(), mirrors: [mirror] });
    await expect(storage.put('key', objectOf('x'))).rejects.toMatchObject({ code: 'storage_failed' });
    expect(await keysOf(mirror)).toEqual([]);
  });

  test('reads from a mirror in an outage, but does not take its word that an object is missing', async () => {
    const mirror = new MemoryStorage();
    await mirror.put('key', objectOf('hello'));
    const storage = new MirrorStorage({ primary: down(), mirrors: [mirror] });
    expect(await textOf(storage, 'key')).toBe('hello');
    await expect(storage.get('other')).rejects.toMatchObject({ code: 'storage_failed' });
    expect(await storage.stat('key')).toBeNull();
    expect(await keysOf(storage)).toEqual([]);
  });

  test('never lets two folders share an inode', async () => {
    const [primary, mirror] = [newFolder(), newFolder()].map((path) => new FilesystemStorage({ path }));
    const spool = join(newFolder(), 'spool');
    await writeFile(spool, 'hello');
    await new MirrorStorage({ primary, mirrors: [mirror] }).put(
      'key',
      objectFromSpoolFile(spool, 5, 'text/plain'),
    );
    expect((await stat(mirror.localPath('key'))).ino).not.toBe((await stat(primary.localPath('key'))).ino);
  });

  test('has the abilities of its primary only', () => {
    const disk = new FilesystemStorage({ path: newFolder() });
    const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
    const s3 = new S3Storage({ bucket: 'files', endpoint: 'http://127.0.0.1', credentials, public: true });
    const onDisk = new MirrorStorage({ primary: disk, mirrors: [s3] });
    expect(onDisk.signedUrl).toBeUndefined();
    expect(onDisk.publicUrl).toBeUndefined();
    expect(onDisk.uploadTarget).toBeUndefined();
    expect(onDisk.spoolDirectory).toBe(disk.spoolDirectory);
    expect(onDisk).not.toHaveProperty('localPath');
    expect(new MirrorStorage({ primary: s3, mirrors: [disk] }).publicUrl!('key')).toBe(s3.publicUrl('key'));
  });

  test('closes all', async () => {
    const close = jest.fn<() => void>();
    const [primary, mirror] = [1, 2].map(() => Object.assign(new MemoryStorage(), { close }));
    await new MirrorStorage({ primary, mirrors: [new MemoryStorage(), mirror] }).close();
    expect(close).toHaveBeenCalledTimes(2);
  });
});
