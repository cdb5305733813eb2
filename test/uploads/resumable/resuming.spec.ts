import { hash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { afterEach, describe, expect, it } from '@jest/globals';
import { FileStore } from '@tus/file-store';
import { FilesystemStorage, type ResumableOptions } from 'nestjs-activeblob';
import type { HttpRequest } from 'tus-js-client';
import { createApp, type TestApp, useApp } from '../../support/app.js';
import { eventually } from '../../support/http.js';
import { begin, patch, uploadWithTus } from './tus-client.js';

const MEGABYTE = 1_000_000;

describe('tus-js-client', () => {
  const home = useApp();
  const cleanups: (() => unknown)[] = [];
  afterEach(async () => {
    for (const cleanup of cleanups.splice(0)) await cleanup();
  });

  /** Another instance of the app, on the same database and storage. */
  async function startInstance(resumable: true | ResumableOptions = true) {
    const storage = new FilesystemStorage({ path: home.folder });
    const options = { storage, directUploads: { authorize: () => true, resumable } };
    const app = await createApp({ databaseUrl: home.databaseUrl, options });
    cleanups.push(app.close);
    return app;
  }

  /** A TCP proxy that passes one megabyte, and then nothing more of that connection. */
  async function startStallingProxy(app: TestApp) {
    let passed = 0;
    const server = createServer((client) => {
      const upstream = connect(Number(new URL(proxy.app.url).port), '127.0.0.1');
      const cut = () => {
        client.destroy();
        upstream.destroy();
      };
      for (const socket of [client, upstream]) socket.on('error', cut).on('close', cut);
      client.pipe(upstream).pipe(client);
      client.on('data', ({ length }) => {
        passed += length;
        if (passed < MEGABYTE || proxy.cut) return;
        client.unpipe(upstream);
        proxy.cut = cut;
      });
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    cleanups.push(() => server.close());
    const endpoint = `http://127.0.0.1:${(server.address() as AddressInfo).port}/blobs/resumable`;
    const proxy = { app, endpoint, cut: undefined as (() => void) | undefined };
    return proxy;
  }

  it.each(['a cut connection', 'a restart of the server'])('resumes after %s', async (interruption) => {
    const proxy = await startStallingProxy(await startInstance());
    const file = { data: randomBytes(4 * MEGABYTE), filename: 'big.bin' };
    const requests: HttpRequest[] = [];
    const uploading = uploadWithTus(proxy.endpoint, file, {
      retryDelays: Array.from({ length: 200 }, () => 100),
      onBeforeRequest: (request) => void requests.push(request),
    });

    await eventually(async () => {
      const store = new FileStore({ directory: join(home.storage.spoolDirectory, 'activeblob.resumable') });
      expect(proxy.cut).toBeDefined();
      expect((await store.getUpload(requests[1].getURL().split('/').at(-1)!)).offset).toBeGreaterThan(
        MEGABYTE / 2,
      );
    });
    if (interruption === 'a restart of the server') {
      await proxy.app.close();
      proxy.app = await startInstance();
    }
    proxy.cut!();

    const { blob } = await home.blobs.findSigned((await uploading).signedId);
    expect(blob.sha256).toBe(hash('sha256', file.data));
    expect(requests.filter((request) => request.getMethod() === 'POST')).toHaveLength(1);
    expect(Number(requests.at(-1)!.getHeader('Upload-Offset'))).toBeGreaterThan(MEGABYTE / 2);
  });

  it('goes on at another instance that shares the store, also one without a read method', async () => {
    const directory = join(home.folder, 'shared');
    const first = await startInstance({ store: new FileStore({ directory }) });
    const second = await startInstance({
      store: Object.assign(new FileStore({ directory }), { read: undefined }),
      read: (id) => createReadStream(join(directory, id)),
    });
    const file = { data: randomBytes(MEGABYTE), filename: 'big.bin' };
    const path = await begin(first, file);
    await patch(first, path, file.data.subarray(0, 1000));

    const { url, signedId } = await uploadWithTus(second.url, file, { uploadUrl: second.url + path });
    expect(url).toBe(second.url + path);
    expect((await first.blobs.findSigned(signedId)).blob.sha256).toBe(hash('sha256', file.data));
  });

  it('finishes on a store that, like S3Store, has no empty objects and removes no finished upload', async () => {
    const directory = join(home.folder, 'bucket');
    const store = Object.assign(new FileStore({ directory }), {
      read: () => Promise.reject(new Error('NoSuchKey')),
      remove: () => Promise.reject(Object.assign(new Error('NoSuchUpload'), { status_code: 404 })),
    });
    const app = await startInstance({ store, remove: (id) => new FileStore({ directory }).remove(id) });
    const { signedId } = await uploadWithTus(`${app.url}/blobs/resumable`, {
      data: Buffer.alloc(0),
      filename: 'a',
    });
    expect((await app.blobs.findSigned(signedId)).size).toBe(0);
    expect(await readdir(directory)).toEqual([]);
  });
});
