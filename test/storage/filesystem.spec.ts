import { mkdir, readdir, readFile, stat, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { FilesystemStorage } from 'nestjs-activeblob';
import { objectFromSpoolFile } from '#lib/storage/storage-object.js';
import { useFolders } from '../support/folders.js';
import { keysOf, objectOf, textOf } from './storage-helpers.js';

const newFolder = useFolders();

describe('FilesystemStorage', () => {
  test('makes its root on first use, and shards by the start of the key', async () => {
    const path = join(newFolder(), 'not', 'there');
    const storage = new FilesystemStorage({ path });
    expect(await keysOf(storage)).toEqual([]);
    await storage.put('abcdef', objectOf('hello'));
    expect(await readFile(join(path, 'ab', 'abcdef'), 'utf8')).toBe('hello');
  });

  test('lists its objects beside a link to a folder that is gone', async () => {
    const path = newFolder();
    const storage = new FilesystemStorage({ path });
    await storage.put('mm-key', objectOf('x'));
    for (const shard of ['aa', 'zz']) await symlink(join(path, 'unmounted'), join(path, shard));
    expect(await keysOf(storage)).toEqual(['mm-key']);
  });

  test.each(['../secret', '..', 'ab/../../secret', '..\\secret', '/secret', '.spool', 'ab\0', 'ab\n'])(
    'stays inside its root for the key %j',
    async (key) => {
      const outside = newFolder();
      await writeFile(join(outside, 'secret'), 'untouched');
      const storage = new FilesystemStorage({ path: join(outside, 'root') });
      const calls = [
        storage.put(key, objectOf('x')),
        storage.get(key),
        storage.stat(key),
        storage.delete(key),
      ];
      await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject({ code: 'misused' })));
      expect(await readdir(outside)).toEqual(['secret']);
      expect(await readFile(join(outside, 'secret'), 'utf8')).toBe('untouched');
    },
  );

  test('shows the old object until the new one is whole', async () => {
    const storage = new FilesystemStorage({ path: newFolder() });
    await storage.put('key', objectOf('old'));
    const source = new PassThrough();
    const writing = storage.put('key', {
      size: 4,
      contentType: 'text/plain',
      open: () => Promise.resolve(source),
    });
    source.write('ne');
    while (source.readableLength > 0) await sleep(5);
    expect(await textOf(storage, 'key')).toBe('old');
    expect(await keysOf(storage)).toEqual(['key']);
    source.end('w!');
    await writing;
    expect(await textOf(storage, 'key')).toBe('new!');
  });

  test('leaves no temp file after a failed write', async () => {
    const storage = new FilesystemStorage({ path: newFolder() });
    const short = { ...objectOf('short'), size: 100 };
    await expect(storage.put('key', short)).rejects.toMatchObject({ code: 'storage_failed' });
    expect(await readdir(storage.spoolDirectory)).toEqual([]);
  });

  test('stores a spool file without a copy', async () => {
    const storage = new FilesystemStorage({ path: newFolder() });
    const spool = join(newFolder(), 'spool');
    await writeFile(spool, 'hello');
    await storage.put('key', objectFromSpoolFile(spool, 5, 'text/plain'));
    expect((await stat(storage.localPath('key'))).ino).toBe((await stat(spool)).ino);
  });

  test('lists no file that it did not write', async () => {
    const path = newFolder();
    const storage = new FilesystemStorage({ path });
    await storage.put('abcd', objectOf('x'));
    await mkdir(join(path, 'ab', 'abfolder'));
    for (const name of ['README', 'cd', 'ab/ab.txt', 'ab/misplaced']) await writeFile(join(path, name), 'x');
    expect(await keysOf(storage)).toEqual(['abcd']);
  });

  test('takes a root that is no folder for a failure, not for a missing object', async () => {
    const path = join(newFolder(), 'file');
    await writeFile(path, '');
    const storage = new FilesystemStorage({ path });
    const calls = [
      storage.put('key', objectOf('x')),
      storage.get('key'),
      storage.stat('key'),
      keysOf(storage),
    ];
    await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject({ code: 'storage_failed' })));
  });
});
