import { execFile } from 'node:child_process';
import { mkdtemp, open, readdir, readFile, rm, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import compress from '@fastify/compress';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { ArchiveController, fetchZip } from '../../serving/zip/archives.js';
import { useApp } from '../../support/app.js';
import { png, text } from '../../support/files.js';
import { savePost } from '../../support/posts.js';

const ZEROS = Buffer.alloc(2 ** 20);
const LIST =
  'import json, sys, zipfile; print(json.dumps([[i.filename, i.file_size] for i in zipfile.ZipFile(sys.argv[1]).infolist()]))';
const READ = 'import sys, zipfile; sys.stdout.buffer.write(zipfile.ZipFile(sys.argv[1]).read(sys.argv[2]))';
let folder: string, path: string;

const run = async (program: string, ...parameters: string[]) =>
  (
    await promisify(execFile)(program, parameters, {
      maxBuffer: 2 ** 26,
      env: { ...process.env, LC_ALL: 'C.UTF-8' },
    })
  ).stdout;
const listWithPython = async (): Promise<[string, number][]> =>
  JSON.parse(await run('python3', '-c', LIST, path));

/** Saves the body without writing its zeros, so that a large archive takes no room. Returns its length. */
async function save(response: Response) {
  const file = await open(path, 'w');
  let length = 0;
  for await (const chunk of response.body!) {
    if (!ZEROS.subarray(0, chunk.length).equals(chunk)) await file.write(chunk, 0, chunk.length, length);
    length += chunk.length;
  }
  await file.truncate(length).finally(() => file.close());
  return String(length);
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  path = join(folder, 'files.zip');
});
afterAll(() => rm(folder, { recursive: true }));

describe.each(['Express', 'Fastify'])('on %s', (platform) => {
  const app = useApp(async () => {
    if (platform === 'Express') return { controllers: [ArchiveController], adapter: new ExpressAdapter() };
    const adapter = new FastifyAdapter();
    await adapter.register(compress as never, { threshold: 0, customTypes: /zip/ });
    return { controllers: [ArchiveController], adapter };
  });

  test('unzip and Python read attachments, uploads, blobs and variants', async () => {
    const { post } = await savePost(app, {
      files: [text('Über 日本.txt', 'one'), text('über 日本.TXT', 'two'), text('empty', '')],
    });
    const photo = await app.blobs.upload(await png());
    const files = [
      ...post.files!,
      photo,
      photo.blob,
      photo.variant({ resizeToLimit: [8, 8], format: 'webp' }),
    ];
    const names = ['Über 日本.txt', 'über 日本 (2).TXT', 'empty', 'photo.png', 'file.png', 'photo.webp'];

    const response = await fetchZip(app, files);
    expect(await save(response)).toBe(response.headers.get('content-length'));
    expect((await listWithPython()).map(([name]) => name)).toEqual(names);
    const unpacked = join(folder, platform);
    await run('unzip', '-q', path, '-d', unpacked);
    expect((await readdir(unpacked)).sort()).toEqual(names.toSorted());
    for (const [index, name] of names.entries())
      expect(await readFile(join(unpacked, name))).toEqual(await app.blobs.download(files[index]));
  });

  test('HEAD and an empty list work', async () => {
    expect((await fetchZip(app, [], { method: 'HEAD' })).headers.get('content-length')).toBe('22');
    await writeFile(path, await (await fetchZip(app, [])).bytes());
    expect(await listWithPython()).toEqual([]);
  });

  test('a missing file gives an error or a broken download', async () => {
    const [whole, missing] = [await app.blobs.upload(text()), await app.blobs.upload(text())];
    await app.storage.delete(missing.blob.id);
    expect(await (await fetchZip(app, [missing, whole])).json()).toMatchObject({ code: 'object_missing' });
    await expect(fetchZip(app, [whole, missing]).then((response) => response.bytes())).rejects.toThrow();
  });
});

describe('beyond the limits of plain ZIP', () => {
  const app = useApp({ controllers: [ArchiveController] });

  test('a file above 4 GiB, and one after it', async () => {
    const size = 2 ** 32 + 1;
    const large = await app.blobs.upload(text('large.txt'));
    await truncate(app.storage.localPath(large.blob.id), size);
    await app.sql('update active_blob_blobs set size = $1 where id = $2', [size, large.blob.id]);

    const response = await fetchZip(app, [large, await app.blobs.upload(text('last.txt', 'The end'))]);
    expect(await save(response)).toBe(response.headers.get('content-length'));
    expect(await listWithPython()).toEqual([
      ['large.txt', size],
      ['last.txt', 7],
    ]);
    expect(await run('python3', '-c', READ, path, 'last.txt')).toBe('The end');
    expect(await run('unzip', '-p', path, 'last.txt')).toBe('The end');
  }, 600_000);

  test('more than 65,535 files', async () => {
    const file = await app.blobs.upload(text('a.txt', 'a'));
    // Not a spy, which would keep all the streams.
    Object.assign(app.storage, { get: async () => Readable.from([Buffer.from('a')]) });
    const response = await fetchZip(app, Array(65_540).fill(file));
    const bytes = await response.bytes();
    expect(String(bytes.length)).toBe(response.headers.get('content-length'));
    await writeFile(path, bytes);
    expect(await listWithPython()).toHaveLength(65_540);
    expect(await run('unzip', '-p', path)).toBe('a'.repeat(65_540));
  }, 600_000);
});
