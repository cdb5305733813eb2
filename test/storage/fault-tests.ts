import { randomBytes } from 'node:crypto';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import type { BlobStorage } from 'nestjs-activeblob';
import { startFaultProxy, type FaultProxy } from '../support/fault-proxy.js';
import { eventually } from '../support/http.js';
import { bytesOf, keysOf, MiB, objectOf, textOf } from './storage-helpers.js';

const FAILED = { code: 'storage_failed', cause: expect.anything() };
/** Calls that should work get the long one, so that a busy machine cannot fail them. */
const [SHORT_TIMEOUT, LONG_TIMEOUT] = [2, 30];

/** Repeats a sound call, twice at most, if it has missed the short timeout. */
function inTime<T>(call: () => Promise<T>, repeats = 2): Promise<T> {
  return call().catch((error: unknown) => {
    if (repeats === 0 || !String(error).includes('no answer within')) throw error;
    return inTime(call, repeats - 1);
  });
}

/** What every cloud adapter must do when the way to its server breaks. */
export function testFaults(
  target: string,
  newBucket: (endpoint: string) => Promise<(timeout: number) => BlobStorage>,
) {
  let proxy: FaultProxy;
  let storage: BlobStorage, impatient: BlobStorage;

  beforeEach(async () => {
    proxy = await startFaultProxy(target);
    [storage, impatient] = [LONG_TIMEOUT, SHORT_TIMEOUT].map(await newBucket(proxy.url));
  });

  afterEach(async () => {
    await Promise.all([storage.close?.(), impatient.close?.()]);
    await proxy.close();
  });

  test.each(['reset', 'hang', 'unavailable'] as const)(
    'fails in an outage (%s), then recovers',
    async (fault) => {
      await storage.put('kept', objectOf('safe'));
      proxy.fault = () => fault;
      const calls = [
        impatient.put('small', objectOf('lost')),
        impatient.put('large', objectOf(Buffer.alloc(9 * MiB))),
        impatient.get('kept'),
        impatient.stat('kept'),
        impatient.delete('kept'),
        keysOf(impatient),
      ];
      await Promise.all(calls.map((call) => expect(call).rejects.toMatchObject(FAILED)));

      // On a busy machine, a request that has timed out may reach the proxy only now.
      proxy.fault = ({ method, url = '' }) =>
        method === 'DELETE' || /small|large/.test(url) ? fault : undefined;
      await inTime(() => impatient.put('later', objectOf('new')));
      expect(await textOf(storage, 'kept')).toBe('safe');
      expect(await keysOf(storage)).toEqual(['kept', 'later']);
    },
  );

  test.each(['reset', 'unavailable'] as const)('retries a request that fails once (%s)', async (fault) => {
    const failNext = () => {
      const next = proxy.requests.length + 1;
      proxy.fault = () => (proxy.requests.length === next ? fault : undefined);
    };
    failNext();
    await storage.put('key', objectOf('whole'));
    failNext();
    expect(await textOf(storage, 'key')).toBe('whole');
  });

  test('stores nothing when the outage starts in the middle of a large write', async () => {
    proxy.fault = () => (proxy.requests.length > 1 ? 'reset' : undefined);
    await expect(storage.put('key', objectOf(Buffer.alloc(17 * MiB)))).rejects.toMatchObject(FAILED);
    proxy.heal();
    expect(await storage.stat('key')).toBeNull();
  });

  test.each(['cut', 'stall'] as const)('fails a download that breaks off (%s)', async (fault) => {
    await storage.put('key', objectOf(randomBytes(MiB)));
    proxy.fault = () => fault;
    const stream = await inTime(() => impatient.get('key'));
    await sleep(50); // the cut arrives while nobody listens for errors
    await expect(buffer(stream)).rejects.toMatchObject(FAILED);
  });

  test('lets a reader pause for longer than the timeout', async () => {
    const data = randomBytes(6 * MiB);
    await storage.put('key', objectOf(data));
    const chunks: Buffer[] = [];
    for await (const chunk of await inTime(() => impatient.get('key'))) {
      if (chunks.push(chunk as Buffer) === 1) await sleep(SHORT_TIMEOUT * 1000 + 300);
    }
    expect(Buffer.concat(chunks).equals(data)).toBe(true);
  });

  test('holds 60 downloads open beside another, and frees their sockets when they are destroyed', async () => {
    await storage.put('key', objectOf(randomBytes(10_000)));
    proxy.fault = () => 'stall';
    const streams: Readable[] = [];
    for (let count = 0; count < 60; count++) streams.push(await storage.get('key'));
    proxy.heal();
    expect(await bytesOf(storage, 'key')).toHaveLength(10_000);
    expect(proxy.openResponses).toBeGreaterThanOrEqual(60);

    for (const stream of streams) stream.destroy();
    await eventually(() => expect(proxy.openResponses).toBe(0));
  });
}
