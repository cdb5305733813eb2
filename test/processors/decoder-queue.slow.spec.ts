import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readFileSync } from 'node:fs';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { type BlobFile, BlobProcessor, type StoredBlob } from 'nestjs-activeblob';
import { DecoderQueue } from '#lib/processors/decoder-queue.js';
import { SharedWork } from '#lib/variants/shared-work.js';
import { type TestApp, useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { eventually } from '../support/http.js';
import { flat } from '../support/pictures.js';

let seen: string[] = [];
let blocker = Promise.resolve();
let unblock = () => {};

/** Records what it decodes, and draws only when the test allows it. */
@BlobProcessor({ type: 'text', contentTypes: ['text/plain'] })
class BlockedProcessor {
  analyze({ path }: BlobFile) {
    // The read is synchronous, so that a short decoderTimeout cannot end first.
    seen.push(`analyze ${readFileSync(path, 'utf8')}`);
    return {};
  }
  async preview() {
    seen.push('preview');
    await blocker;
    return flat('red').png().toBuffer();
  }
}

let occupying: Promise<Response> | undefined;
const urlOf = (blob: StoredBlob, side: number) => blob.representation({ resizeToLimit: [side, side] }).url();

/** Takes the only slot. The spy only counts the work that joins the queue after that. */
async function occupy(app: TestApp) {
  const blob = await app.blobs.create(text());
  seen = [];
  blocker = new Promise((resolve) => (unblock = resolve));
  const first = app.fetch(urlOf(blob, 1));
  occupying = first;
  await eventually(() => expect(seen).toEqual(['preview']));
  const joins = jest.spyOn(app.app.get(DecoderQueue), 'run');
  const joined = (count: number) => eventually(() => expect(joins).toHaveBeenCalledTimes(count));
  return { blob, first, joined };
}

afterEach(async () => {
  unblock();
  // Closing the app would cut this request.
  await occupying;
  jest.restoreAllMocks();
});

describe('while the decoders are busy', () => {
  const app = useApp({
    providers: [BlockedProcessor],
    options: { limits: { decoderConcurrency: 1, decoderTimeout: 120 } },
  });

  test('a full queue answers 503, keeps no failure, and drops the work of clients that leave', async () => {
    const { blob, first, joined } = await occupy(app);
    const leave = new AbortController();
    for (let side = 2; side < 102; side++)
      app.fetch(urlOf(blob, side), { signal: leave.signal }).catch(() => undefined);
    await joined(100);
    const refused = await app.fetch(urlOf(blob, 500));
    expect(refused.status).toBe(503);
    expect(refused.headers.get('retry-after')).toBe('5');

    let ended = 0;
    const count = () => ended++;
    subscribe('activeblob:serve', count);
    leave.abort();
    await eventually(() => expect(ended).toBe(100)).finally(() => unsubscribe('activeblob:serve', count));
    unblock();
    await first;
    expect((await app.fetch(urlOf(blob, 500))).status).toBe(200);
    expect(seen).toEqual(['preview', 'preview']);
    expect(await app.sql('select error from active_blob_variants where error is not null')).toEqual([]);
  });

  test('a full disk is not kept as a failed variant', async () => {
    const blob = await app.blobs.create(text());
    jest
      .spyOn(app.app.get(BlockedProcessor), 'preview')
      .mockRejectedValueOnce(new Error('ENOSPC: no space left on device'));
    expect((await app.fetch(urlOf(blob, 2))).status).toBe(503);
    expect((await app.fetch(urlOf(blob, 2))).status).toBe(200);
  });

  test('a variant is still made for those who stay', async () => {
    const { blob, joined } = await occupy(app);
    const shares = jest.spyOn(SharedWork.prototype, 'run');
    const leave = new AbortController();
    const leaving = app.fetch(urlOf(blob, 2), { signal: leave.signal }).catch(() => undefined);
    await joined(1);
    const staying = app.fetch(urlOf(blob, 2));
    await eventually(() => expect(shares).toHaveBeenCalledTimes(2));
    leave.abort();
    await leaving;
    const [, leaver] = shares.mock.calls[0];
    await eventually(() => expect(leaver.left!.aborted).toBe(true));
    unblock();
    expect((await staying).status).toBe(200);
  });

  test('an upload does not wait behind all variants', async () => {
    const { blob, joined } = await occupy(app);
    const variants = [2, 3, 4].map((side) => app.fetch(urlOf(blob, side)));
    await joined(3);
    const upload = app.blobs.create(text('note.txt', 'urgent'));
    await joined(4);
    unblock();
    await Promise.all([upload, ...variants]);
    expect(seen.slice(0, 2)).toEqual(['preview', 'analyze urgent']);
  });
});

describe('after too long a wait', () => {
  const app = useApp({
    providers: [BlockedProcessor],
    options: { limits: { decoderConcurrency: 1, decoderTimeout: 0.5 } },
  });

  test('a request gets 503', async () => {
    const { blob, joined } = await occupy(app);
    const responses = [2, 3, 4, 5].map((side) => app.fetch(urlOf(blob, side)));
    await joined(4);
    const refused = (await Promise.all(responses)).filter(({ status }) => status === 503);
    expect(refused.length).toBeGreaterThan(0);
    expect(refused[0].headers.get('retry-after')).toBe('5');
  });
});

describe('an upload that waits too long', () => {
  @BlobProcessor({ type: 'text', contentTypes: ['text/plain'] })
  class StuckProcessor {
    async analyze({ path }: BlobFile) {
      // Only uploads get stuck. A job reads the stored file, and may start before the last upload has ended.
      if (path.startsWith(app.storage.spoolDirectory)) await blocker;
      return {};
    }
  }
  const app = useApp({
    providers: [StuckProcessor],
    options: { limits: { decoderConcurrency: 1, decoderTimeout: 0.2 } },
  });

  test('is stored, and analysed by a job', async () => {
    blocker = new Promise((resolve) => (unblock = resolve));
    const uploads = Array.from({ length: 10 }, () => app.blobs.create(text()));
    const isRefused = ({ analysisError }: StoredBlob) => analysisError?.includes('busy');
    const refused = (await Promise.all(uploads)).filter(isRefused).map(({ id }) => id);
    unblock();
    await app.jobsDone();
    expect(await app.count('blobs')).toBe(10);
    const rows = await app.sql('select id from active_blob_blobs where analyzed and id = any($1)', [refused]);
    expect(refused.length).toBeGreaterThan(0);
    expect(rows).toHaveLength(refused.length);
  });
});
