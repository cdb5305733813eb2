import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { useOrigins } from './origin.js';
import { useBlobs } from './use-blobs.js';

const blobs = useBlobs({ limits: { fileSize: 1_000_000 } });
const serve = useOrigins();
const refusal = (message: RegExp) => ({ code: 'invalid_source', message: expect.stringMatching(message) });

test('a stream that something else listens to loses nothing', async () => {
  const stream = Readable.from(['é', 'b', 'c']).on('data', () => {});
  expect(String(await blobs.roundTrip({ stream }))).toBe('ébc');
});

test.each([40_000, 900_000])(
  'a stream that uses one buffer for all of its %d bytes is stored whole',
  async (size) => {
    const data = randomBytes(size);
    async function* chunks() {
      const buffer = Buffer.alloc(20_000);
      for (let at = 0; at < size; at += buffer.length) {
        await setImmediate();
        yield buffer.subarray(0, data.copy(buffer, 0, at));
      }
    }
    const { blob } = await blobs.upload({ stream: Readable.from(chunks()) });
    expect(blob.sha256).toBe(createHash('sha256').update(data).digest('hex'));
    expect(data.equals(await blobs.roundTrip({ stream: Readable.from(chunks()) }))).toBe(true);
  },
);

test('a stream that was read from is refused, not stored short', async () => {
  const started = new PassThrough().end('abc');
  started.read(1);
  const ended = Readable.from([]).resume();
  await once(ended, 'end');
  const web = new Blob(['abc']).stream();
  const reader = web.getReader();
  await reader.read();
  reader.releaseLock();

  for (const stream of [started, ended, web]) {
    await expect(blobs.upload({ stream })).rejects.toMatchObject(refusal(/already been read/));
  }
});

test('a stream that decodes, or gives objects, is refused', async () => {
  const decoding = new PassThrough().setEncoding('utf8').end(Buffer.from([0xe9]));
  await expect(blobs.upload({ stream: decoding })).rejects.toMatchObject(refusal(/encoding/));
  await expect(blobs.upload({ stream: Readable.from([{}]) })).rejects.toMatchObject(refusal(/objects/));
});

test('a stream that fails or closes early fails the upload', async () => {
  const error = new Error('disk on fire');
  await expect(blobs.upload({ stream: new PassThrough().destroy(error) })).rejects.toMatchObject({
    cause: error,
  });

  for (const reason of [error, undefined]) {
    const stream = new PassThrough();
    stream.write('half');
    const upload = blobs.upload({ stream });
    stream.destroy(reason);
    await expect(upload).rejects.toMatchObject(refusal(reason ? /disk on fire/ : /Premature close/));
  }

  const web = new ReadableStream({ pull: (controller) => controller.error(error) });
  await expect(blobs.upload({ stream: web })).rejects.toMatchObject(refusal(/disk on fire/));
});

test('an endless stream is refused and ended', async () => {
  const node = new Readable({ read: () => node.push(Buffer.alloc(65_536)) });
  const closed = new Promise((resolve) => node.on('close', resolve));
  await expect(blobs.upload({ stream: node })).rejects.toMatchObject({ code: 'too_large' });
  await closed;

  let web!: ReadableStream;
  const cancelled = new Promise((cancel) => {
    web = new ReadableStream({
      pull: (controller) => controller.enqueue(new Uint8Array(65_536)),
      cancel: (reason) => cancel(reason),
    });
  });
  await expect(blobs.upload({ stream: web })).rejects.toMatchObject({ code: 'too_large' });
  await cancelled;
});

test('a request that is refused as a source can still be answered', async () => {
  const { url } = await serve((request, response) => {
    blobs.upload({ stream: request }).catch(() => response.writeHead(413, { connection: 'close' }).end());
  });
  const response = await fetch(url, { method: 'PUT', body: Buffer.alloc(1_000_001) });
  expect(response.status).toBe(413);
});

test('a request that is refused as a source is read to its end, for clients that first send it all', async () => {
  let incoming!: IncomingMessage;
  const { url } = await serve((request, response) => {
    incoming = request;
    blobs.upload({ stream: request }).catch(() => response.writeHead(413).end());
  });
  const outgoing = request(url, { method: 'PUT', agent: false }).on('error', () => {});
  outgoing.write(Buffer.alloc(1_000_001));
  const [response] = await once(outgoing, 'response');
  expect(response.statusCode).toBe(413);
  expect(incoming.destroyed).toBe(false);
  outgoing.end(Buffer.alloc(1_000_000));
  await once(incoming, 'end');
  outgoing.destroy();
});

test('a request that is cut fails the upload', async () => {
  const outcome = new Promise((resolve) => {
    void serve((incoming) => {
      blobs.upload({ stream: incoming }).then(resolve, resolve);
      incoming.socket.destroy();
    }).then(({ url }) =>
      request(url, { method: 'PUT', agent: false })
        .on('error', () => {})
        .write('half'),
    );
  });
  expect(await outcome).toMatchObject({ code: 'invalid_source' });
});
