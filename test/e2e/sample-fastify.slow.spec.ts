import { expect, test } from '@jest/globals';
import { createDatabase } from '../support/database.js';
import { createPost, start } from './fresh-sample.js';

test('runs on Fastify when told to', async () => {
  const server = await start({ DATABASE_URL: (await createDatabase()).url, HTTP_ADAPTER: 'fastify' });
  const page = await server.fetch('GET', '/');
  expect(page.headers.get('x-powered-by')).toBeNull();
  expect(page.headers.get('content-type')).toMatch(/^text\/html/);
  expect(await page.text()).toContain('<title>ActiveBlob gallery');
  expect(String(await server.bytes('/assets/tus/tus.min.js'))).toContain('findPreviousUploads');
  expect(String(await server.bytes('/assets/icons.svg'))).toContain('<svg');
  expect(String(await server.bytes('/docs/swagger-ui-bundle.js'))).toContain('SwaggerUIBundle');
  expect((await server.json('GET', '/docs-json')).paths).toHaveProperty(['/posts']);
  const { id, files } = await createPost(server);
  expect(String(await server.bytes(`/posts/${id}/files/${files[0].id}/download`))).toBe('kept');
  expect(await server.stop()).toBe(0);
});

test('names the adapters that it knows', async () => {
  await expect(start({ HTTP_ADAPTER: 'koa' })).rejects.toThrow(/code 1:\n.*HTTP_ADAPTER must be/);
});
