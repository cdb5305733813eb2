import { getEventListeners } from 'node:events';
import type { RequestListener } from 'node:http';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { endless, redirectTo, resolver, useOrigins } from '../origin.js';
import { useBlobs } from '../use-blobs.js';

const serve = useOrigins();
const failure = (code: string, message: RegExp) => ({ code, message: expect.stringMatching(message) });
const GZIP = { 'content-encoding': 'gzip' };

describe('a download', () => {
  const blobs = useBlobs({
    urlSources: { allow: ['127.0.0.1'], lookup: resolver({}) },
    limits: { fileSize: 100_000 },
  });

  test.each<[string, RequestListener, RegExp]>([
    ['404', (_, response) => response.writeHead(404).end('gone'), /status 404/],
    ['an endless error page', endless(Buffer.alloc(1000), {}, 500), /status 500/],
    ['a part', (_, response) => response.writeHead(206).end('part'), /status 206/],
    ['a redirect loop', redirectTo('/'), /more than 5 times \(limits\.urlRedirects\)/],
    ['a redirect to nonsense', redirectTo('http://['), /invalid URL/],
    ['a hang-up', ({ socket }) => socket.destroy(), /ECONNRESET/],
    [
      'an upgrade',
      (_, response) => response.writeHead(101, { connection: 'upgrade', upgrade: 'a' }).end(),
      /no response|101/,
    ],
    [
      'a short body',
      ({ socket }) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf'),
      /before the file/,
    ],
    [
      'a cut chunked body',
      ({ socket }, response) => response.write('half', () => socket.end()),
      /before the file/,
    ],
    [
      'cut gzip',
      (_, response) => response.writeHead(200, GZIP).end(gzipSync('text').subarray(0, -6)),
      /damaged/,
    ],
    [
      'an unknown encoding',
      (_, response) => response.setHeader('content-encoding', 'compress').end('a'),
      /encoding/,
    ],
  ])('fails on %s, and tells no secret', async (_, handler, reason) => {
    const { port } = await serve(handler);
    const upload = blobs.upload({ url: `http://user:secret@127.0.0.1:${port}/secret?key=secret` });
    await expect(upload).rejects.toMatchObject(failure('url_failed', reason));
    await expect(upload).rejects.not.toThrow('secret');
  });

  test.each<[string, RequestListener]>([
    [
      'is announced too large',
      (_, response) => response.writeHead(200, { 'content-length': 100_001 }).flushHeaders(),
    ],
    ['never ends', endless(Buffer.alloc(1000))],
    [
      'unpacks too far',
      (_, response) => response.writeHead(200, GZIP).end(gzipSync(Buffer.alloc(20_000_000))),
    ],
    ['never ends and unpacks to nothing', endless(Buffer.concat(Array(50).fill(gzipSync(''))), GZIP)],
  ])('is stopped if it %s', async (_, handler) => {
    const { url } = await serve(handler);
    await expect(blobs.upload({ url })).rejects.toMatchObject(failure('too_large', /limits\.fileSize/));
  });

  test('may be exactly as large as the limit, and leaves no listener on its signal', async () => {
    const { signal } = new AbortController();
    const { url } = await serve((_, response) => response.end(Buffer.alloc(100_000)));
    expect(await blobs.upload({ url, signal })).toMatchObject({ size: 100_000 });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('fails on a name that does not resolve, and on a server that speaks no TLS', async () => {
    const { port } = await serve((_, response) => response.end());
    await expect(blobs.upload({ url: `http://unknown.test:${port}` })).rejects.toMatchObject(
      failure('url_failed', /ENOTFOUND/),
    );
    await expect(blobs.upload({ url: `https://127.0.0.1:${port}` })).rejects.toMatchObject(
      failure('url_failed', /EPROTO|SSL/),
    );
  });

  test.each(['at once', 'before the headers', 'within the body'])('can be aborted %s', async (when) => {
    const controller = new AbortController();
    const abort = () => controller.abort('enough');
    const { url } = await serve((_, response) =>
      when === 'within the body' ? response.write('start', () => setTimeout(abort, 50)) : abort(),
    );
    if (when === 'at once') abort();
    await expect(blobs.upload({ url, signal: controller.signal })).rejects.toMatchObject({
      ...failure('url_failed', /aborted/),
      cause: 'enough',
    });
  });

  test('is not started with a malformed URL or header', async () => {
    const { url, sockets } = await serve((_, response) => response.end());
    await expect(blobs.upload({ url: '/a.png' })).rejects.toMatchObject(
      failure('invalid_source', /absolute/),
    );
    await expect(blobs.upload({ url, headers: { a: 'b\r\nc: d' } })).rejects.toMatchObject(
      failure('invalid_source', /headers/),
    );
    expect(sockets).toEqual([]);
  });
});

describe('time limits', () => {
  const blobs = useBlobs({
    urlSources: { allow: ['127.0.0.1'], lookup: () => {} },
    limits: { urlIdleTimeout: 3, urlTimeout: 6 },
  });

  test('end a silent resolver, a silent server, a stalled body and a trickle', async () => {
    const silent = await serve(() => {});
    const stalled = await serve((_, response) => response.write('start'));
    const trickle = await serve((_, response) => {
      const timer = setInterval(() => response.write('.'), 20);
      response.on('close', () => clearInterval(timer));
    });
    const urls = [`http://silent.test:${silent.port}`, silent.url, stalled.url, trickle.url];
    const errors = await Promise.all(
      urls.map((url) => blobs.upload({ url }).catch((error: unknown) => error)),
    );
    const idle = failure('url_failed', /limits\.urlIdleTimeout/);
    expect(errors).toMatchObject([idle, idle, idle, failure('url_failed', /limits\.urlTimeout/)]);
  });
});
