import { mkdtemp, readdir, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import sharp from 'sharp';
import { npmInstall } from '../../scripts/npm-install.mjs';
import { filesUnder, form, picture, textPdf } from '../e2e/sample-files.js';
import { type ServerProcess, spawnServer } from '../e2e/sample-process.js';
import { heic } from '../processors/image-files.js';
import { createDatabase, query } from '../support/database.js';
import { quadrants } from '../support/pictures.js';
import { asGitUrl, asTarball, copyApp, node24Path, type Run, runner, systemPath } from './install-app.js';
import { describeSwaggerPlugin } from './swagger-plugin.js';

describe.each([
  {
    name: 'commonjs',
    stack: "Nest 11 on Fastify, MikroORM 6.6, the system's Node",
    source: asTarball,
    path: systemPath,
    absent: 'express',
  },
  {
    name: 'esm',
    stack: 'Nest 12 on Express, MikroORM 7, Node 24',
    source: asGitUrl,
    path: node24Path,
    absent: 'fastify',
  },
])('the $name app ($stack)', ({ name, source, path, absent }) => {
  let scratch: string, directory: string, env: NodeJS.ProcessEnv, run: Run;
  const tsc = (...flags: string[]) => run('node', 'node_modules/typescript/bin/tsc', ...flags);

  beforeAll(async () => {
    scratch = await mkdtemp(join(tmpdir(), 'activeblob-package-'));
    directory = join(scratch, 'app');
    env = {
      ...process.env,
      PATH: path.join(delimiter),
      DATABASE_URL: (await createDatabase()).url,
      // An install from git is built by `prepare`, whatever flags this run was started with.
      npm_config_ignore_scripts: 'false',
    };
    run = runner(directory, env);
    await copyApp(name, directory);
    await npmInstall(['install', '--prefer-offline', await source(scratch)], { cwd: directory, env });
    await tsc();
  });

  afterAll(() => rm(scratch, { recursive: true, force: true }));

  test('gets no cloud SDK or other optional peer, and only the built package', async () => {
    const installed = join(directory, 'node_modules/nestjs-activeblob');
    const { peerDependenciesMeta } = JSON.parse(await readFile(join(installed, 'package.json'), 'utf8'));
    const { packages } = JSON.parse(await readFile(join(directory, 'package-lock.json'), 'utf8'));
    const names = Object.keys(packages)
      .map((location) => location.split('node_modules/').at(-1)!)
      .filter((n) => !(n in packages[''].dependencies));
    expect(names).toContain('sharp');
    expect(names).not.toContain(absent);
    expect(
      names.filter((n) => n in peerDependenciesMeta || /^@(aws-sdk|azure|google-cloud)\//.test(n)),
    ).toEqual([]);
    expect((await readdir(installed)).filter((entry) => /^(lib|sample|test)$/.test(entry))).toEqual([]);
    expect(await readdir(join(installed, 'dist'))).not.toContain('.tsbuildinfo');
  });

  test('finds no error in the typings', async () => {
    const output = await tsc('--noEmit', '--skipLibCheck', 'false', '--module', 'nodenext').catch(String);
    // The typings of other packages are not ours to fix.
    const ours = /^(src\/|node_modules\/nestjs-activeblob\/|error )/;
    expect(output.split('\n').filter((line) => ours.test(line))).toEqual([]);
  });

  test('is refused deep imports', async () => {
    const load = name === 'esm' ? 'import' : 'require';
    await expect(run('node', '-e', `${load}('nestjs-activeblob/dist/common/errors.js')`)).rejects.toThrow(
      'ERR_PACKAGE_PATH_NOT_EXPORTED',
    );
  });

  test('creates the tables with a generated migration, after which there is nothing to migrate', async () => {
    await run('node', 'dist/migrate.js');
    const sql = `select tablename from pg_tables where tablename like 'active_blob_%' order by 1`;
    expect((await query(env.DATABASE_URL!, sql)).map((row) => row.tablename)).toEqual(
      ['attachments', 'blobs', 'uploads', 'variants'].map((table) => `active_blob_${table}`),
    );
    expect(JSON.parse(await run('node', 'dist/migrate.js'))).toEqual([]);
  });

  test('names the slot of a subclass in a partial load', async () => {
    await query(env.DATABASE_URL!, `insert into note (id, kind) values (1, 'voice_note')`);
    const app = await spawnServer('node', ['dist/main.js'], { cwd: directory, env });
    try {
      expect(await app.json('GET', '/notes')).toMatchObject([{ id: 1, recording: null }]);
    } finally {
      await app.stop('SIGKILL');
    }
  });

  describe('a post', () => {
    let app: ServerProcess, post;
    const cover = async (color: string) => new File([await picture(color)], `${color} été.png`);

    beforeAll(async () => {
      app = await spawnServer('node', ['dist/main.js'], { cwd: directory, env });
    });

    afterAll(() => app.stop('SIGKILL'));

    test('is created with a cover, which downloads', async () => {
      post = await app.json('POST', '/posts', form({ title: 'First', cover: await cover('red') }));
      expect(post.cover).toMatchObject({ filename: 'red été.png', metadata: { width: 800, height: 400 } });
      expect(await app.bytes(post.cover.url)).toEqual(await picture('red'));
    });

    test('has a thumbnail of its cover', async () => {
      const thumbnail = sharp(await app.bytes(post.cover.variants.thumb));
      expect(await thumbnail.metadata()).toMatchObject({ width: 100, height: 50 });
      expect((await thumbnail.stats()).dominant).toEqual({ r: 248, g: 8, b: 8 });
    });

    test('takes a PDF once saved, whose thumbnail shows its text', async () => {
      expect(await app.json('GET', '/posts')).toEqual([]);
      const files = new File([textPdf('HELLO')], 'hello.pdf');
      const [pdf] = (await app.json('POST', `/posts/${post.id}/files`, form({ files }))).files;
      expect(pdf.metadata.pageCount).toBe(1);
      const grey = await sharp(await app.bytes(pdf.variants.thumb))
        .greyscale()
        .raw()
        .toBuffer();
      const inked = grey.filter((value) => value < 128).length / grey.length;
      expect(inked).toBeGreaterThan(0.02);
      expect(inked).toBeLessThan(0.5);
      expect(await app.json('GET', '/posts')).toMatchObject([{ id: post.id, cover: { id: post.cover.id } }]);
    });

    test('keeps its cover when a replacement rolls back', async () => {
      const body = form({ cover: await cover('green') });
      expect((await app.fetch('PUT', `/posts/${post.id}/cover?fail=1`, body)).status).toBe(409);
      expect((await app.json('GET', `/posts/${post.id}`)).cover.id).toBe(post.cover.id);
      expect(await app.bytes(post.cover.url)).toEqual(await picture('red'));
    });

    test('has its cover replaced in a transaction', async () => {
      await app.json('PUT', `/posts/${post.id}/cover`, form({ cover: await cover('blue') }));
      const saved = await app.json('GET', `/posts/${post.id}`);
      expect(await app.bytes(saved.cover.url)).toEqual(await picture('blue'));
      expect((await app.fetch('GET', post.cover.url)).status).toBe(404);
    });

    test('loses only the file of a savepoint that rolls back', async () => {
      const names = ['first.txt', 'undone.txt', 'last.txt'];
      await app.json('POST', `/posts/${post.id}/savepoints`, { names });
      const { files } = await app.json('GET', `/posts/${post.id}`);
      expect(files.map(({ filename }) => filename)).toEqual(['hello.pdf', 'first.txt', 'last.txt']);
    });

    test('has a file purged after a savepoint that rolls back', async () => {
      const last = (await app.json('GET', `/posts/${post.id}`)).files.at(-1);
      expect((await app.fetch('DELETE', `/posts/${post.id}/files/${last.id}`)).status).toBe(200);
      const sql = 'select from active_blob_blobs where id = $1';
      expect(await query(env.DATABASE_URL!, sql, [last.blobId])).toEqual([]);
    });

    test('stores a HEIC without its decoder, and says what to install', async () => {
      const photo = await heic(quadrants());
      const saved = await app.json(
        'POST',
        `/posts/${post.id}/files`,
        form({ files: new File([photo], 'a.heic') }),
      );
      const file = saved.files.at(-1);
      expect(file.contentType).toBe('image/heic');
      expect(file.metadata).toEqual({});
      expect(file.variants).toEqual({});
      expect(await app.bytes(file.url)).toEqual(photo);
      const thumbnail = await app.fetch('GET', `/posts/${post.id}/files/${file.id}/thumbnail`);
      expect(await thumbnail.json()).toMatchObject({
        statusCode: 422,
        message: expect.stringContaining('npm install heic-decode'),
      });
    });

    test('is removed with all of its bytes, and the app then exits by itself', async () => {
      expect(await filesUnder(join(directory, 'storage'))).not.toEqual([]);
      expect((await app.fetch('DELETE', `/posts/${post.id}`)).status).toBe(200);
      expect(await app.stop()).toBe(0);
      expect(await query(env.DATABASE_URL!, 'select id from active_blob_blobs')).toEqual([]);
      expect(await filesUnder(join(directory, 'storage'))).toEqual([]);
    });
  });

  describeSwaggerPlugin(name, () => ({ cwd: directory, env }));
});
