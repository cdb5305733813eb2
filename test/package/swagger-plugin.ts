import { cp } from 'node:fs/promises';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { npmInstall } from '../../scripts/npm-install.mjs';
import { form, picture } from '../e2e/sample-files.js';
import { spawnServer } from '../e2e/sample-process.js';
import { formOf, refTo } from '../swagger/document.js';
import { type Run, runner } from './install-app.js';

const PACKAGES = {
  commonjs: ['@nestjs/swagger@11.4.8', '@nestjs/cli@11.0.13'],
  esm: ['@nestjs/swagger@12.1.3', '@nestjs/cli@12.0.15'],
};

/** Adds Swagger to an installed app and builds it again. Call it last, since the other tests need an app without it. */
export function describeSwaggerPlugin(name: string, app: () => { cwd: string; env: NodeJS.ProcessEnv }) {
  describe('with the Swagger CLI plugin', () => {
    let run: Run, document;
    const answerOf = (path: string, method: string, status: number) =>
      document.paths[path][method].responses[status].content['application/json'].schema;

    beforeAll(async () => {
      const { cwd } = app();
      // Swagger UI's package would otherwise report its install.
      const env = { ...app().env, SCARF_ANALYTICS: 'false' };
      run = runner(cwd, env);
      await cp(new URL('apps/swagger', import.meta.url), cwd, { recursive: true });
      await npmInstall(['install', '--prefer-offline', '--ignore-scripts', ...PACKAGES[name]], { cwd, env });
      await run('node', 'node_modules/@nestjs/cli/bin/nest.js', 'build');
      await run('node', 'dist/migrate.js');
      document = JSON.parse(await run('node', 'dist/print-document.js'));
    });

    test('the app starts and takes an upload', async () => {
      const server = await spawnServer('node', ['dist/main.js'], app());
      try {
        const cover = new File([await picture('red')], 'red.png');
        const post = await server.json('POST', '/posts', form({ title: 'First', cover }));
        expect(await server.bytes(post.cover.url)).toEqual(await picture('red'));
      } finally {
        await server.stop('SIGKILL');
      }
    });

    test('slots and the properties of a DTO refer to the schemas', () => {
      const { Post, ShelfDto } = document.components.schemas;
      expect(Post.properties.cover).toMatchObject({ nullable: true, allOf: [refTo('Attachment')] });
      expect(Post.properties.files).toEqual({ type: 'array', items: refTo('Attachment') });
      expect(ShelfDto.properties).toEqual({
        cover: refTo('Attachment'),
        uploads: { type: 'array', items: refTo('BlobUpload') },
        blob: refTo('StoredBlob'),
      });
    });

    test('responses refer to the schemas', () => {
      expect(answerOf('/library/upload', 'post', 201)).toEqual(refTo('BlobUpload'));
      expect(answerOf('/library/blob', 'post', 201)).toEqual(refTo('StoredBlob'));
      expect(answerOf('/library/attachments', 'get', 200).items).toEqual(refTo('Attachment'));
    });

    test('the schemas have their properties, though the app does not import /swagger', () => {
      const { Attachment, BlobUpload, StoredBlob } = document.components.schemas;
      expect(Attachment.properties).toMatchObject({ url: { type: 'string' }, variants: { type: 'object' } });
      expect(BlobUpload.required).toContain('signedId');
      expect(StoredBlob.properties.size.type).toBe('integer');
    });

    test("the module's own routes are left out", () => {
      expect(Object.keys(document.paths).filter((path) => !/^\/(posts|library)/.test(path))).toEqual([]);
    });

    test('@ApiBlobForm() shows the picker beside the fields that the plugin has found', async () => {
      const withBooks = JSON.parse(await run('node', 'dist/print-document.js', '--books'));
      const { properties, required } = formOf(withBooks, '/books');
      expect(Object.keys(properties)).toEqual(['title', 'tags[]', 'author[name]', 'size[pages]', 'cover']);
      expect(properties['tags[]']).toMatchObject({ type: 'array', items: { type: 'string' } });
      expect(properties.cover).toMatchObject({
        format: 'binary',
        description: expect.stringContaining('image/*'),
      });
      expect(required).toEqual(['title', 'author[name]', 'cover']);
      expect(withBooks.paths['/books'].post.responses).toHaveProperty('201');
    });

    test('the paths that the plugin imports give nothing that the root does not', async () => {
      const script = `Promise.all(['', '/dist/blobs/stored-blob.entity'].map((path) => import('nestjs-activeblob' + path)))
        .then(([root, deep]) => console.log(root === deep))`;
      expect(await run('node', '-e', script)).toBe('true');
    });
  });
}
