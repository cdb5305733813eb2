import { describe, expect, test } from '@jest/globals';
import { declare, OPEN } from '../uploads/direct/direct-client.js';
import { createApp, useApp } from '../support/app.js';
import { text } from '../support/files.js';

describe('a baseUrl that ends with the global prefix', () => {
  const options = { ...OPEN, baseUrl: 'https://app.example.com/api' };
  const server = useApp({ options, configure: (nest) => nest.setGlobalPrefix('api') });

  test('gives the same URL in the server and in a process that sets no prefix', async () => {
    const upload = await server.blobs.upload(text());
    const worker = await createApp({
      options: { ...options, storage: server.storage },
      databaseUrl: server.databaseUrl,
    });
    const url = (await worker.blobs.findSigned(upload.signedId).finally(worker.close)).url();
    expect(upload.url()).toBe(url);
    expect((await server.fetch(new URL(url).pathname)).status).toBe(200);
  });

  test('has it once in the URL of a direct upload', async () => {
    const { body } = await declare(
      { ...server, fetch: (path, init) => server.fetch(`/api${path}`, init) },
      text(),
    );
    expect(body.direct_upload.url).toMatch('https://app.example.com/api/blobs/direct-uploads/');
  });
});

describe.each([
  ['https://api', 'https://api/api/blobs/'],
  ['https://example.com/my-api', 'https://example.com/my-api/api/blobs/'],
])('the baseUrl %s', (baseUrl, start) => {
  const app = useApp({ options: { baseUrl }, configure: (nest) => nest.setGlobalPrefix('api') });

  test('is followed by the global prefix', async () => {
    expect((await app.blobs.upload(text())).url()).toMatch(start);
  });
});
