import { execFile } from 'node:child_process';
import { mkdtemp, readdir, readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import compress from '@fastify/compress';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { FilesystemStorage } from 'nestjs-activeblob';
import { form } from '../../e2e/sample-files.js';
import { type ServerProcess, startSample } from '../../e2e/sample-process.js';
import { ArchiveController, fetchZip } from '../../serving/zip/archives.js';
import { useApp } from '../../support/app.js';
import { createDatabase } from '../../support/database.js';
import { png, text } from '../../support/files.js';
import { savePost } from '../../support/posts.js';

const LIST =
  'import json, sys, zipfile; print(json.dumps([[i.filename, i.file_size] for i in zipfile.ZipFile(sys.argv[1]).infolist()]))';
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
    const bytes = await response.bytes();
    expect(String(bytes.length)).toBe(response.headers.get('content-length'));
    await writeFile(path, bytes);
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

// This uses the sample's process, because streams are several times slower inside Jest.
describe('the sample', () => {
  let sample: ServerProcess, database: Awaited<ReturnType<typeof createDatabase>>;

  beforeAll(async () => {
    database = await createDatabase();
    sample = await startSample({ DATA_DIR: folder, DATABASE_URL: database.url });
  }, 120_000);
  afterAll(async () => {
    await sample.stop();
    await database.drop();
  });

  const createPost = (...files: File[]) => sample.json('POST', '/posts', form({ title: 'Large', files }));
  /** curl fails unless it gets the whole Content-Length. dd writes no zeros, so the archive takes no room. */
  const download = ({ id }: { id: number }) =>
    run(
      'bash',
      '-c',
      'set -o pipefail; curl -sSf "$0" | dd of="$1" bs=64K conv=sparse',
      `${sample.url}/posts/${id}/archive`,
      path,
    );

  test('sends a file above 4 GiB, and one after it', async () => {
    const size = 2 ** 32 + 1;
    const post = await createPost(new File(['Large'], 'large.txt'), new File(['The end'], 'last.txt'));
    const { blobId } = post.files[0];
    await truncate(new FilesystemStorage({ path: join(folder, 'blobs') }).localPath(blobId), size);
    await database.sql('update active_blob_blobs set size = $1 where id = $2', [size, blobId]);

    await download(post);
    expect(await listWithPython()).toEqual([
      ['large.txt', size],
      ['last.txt', 7],
    ]);
    expect(await run('unzip', '-p', path, 'last.txt')).toBe('The end');
  }, 600_000);
});

// Loading and opening this many real attachments would take a minute, so the program uses files in memory.
test('an archive may have more than 65,535 files', async () => {
  const program = fileURLToPath(new URL('many-entries.js', import.meta.url));
  const announced = Number(await run(process.execPath, program, path, '65540'));
  expect((await stat(path)).size).toBe(announced);
  expect(await listWithPython()).toHaveLength(65_540);
  expect(await run('unzip', '-p', path)).toBe('a'.repeat(65_540));
}, 600_000);
