import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { IsolationLevel } from '@mikro-orm/core';
import { useApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';
import { png, text } from '../../support/files.js';
import { eventually } from '../../support/http.js';
import { exists, filenames, savePost } from '../../support/posts.js';

const app = useApp();
const REPEATABLE_READ = { isolationLevel: IsolationLevel.REPEATABLE_READ };
const THUMB = { resizeToLimit: [16, 16] } as const;

/** Runs `work` in a transaction at repeatable read, which stays open until the test ends it. */
async function leaveOpen<T>(work: () => Promise<T>) {
  let finish!: (commit: boolean) => void, started!: (result: T) => void;
  const finished = new Promise<boolean>((resolve) => (finish = resolve));
  const working = new Promise<T>((resolve) => (started = resolve));
  const transaction = app.em().transactional(async () => {
    started(await work());
    if (!(await finished)) throw new Error('Undo');
  }, REPEATABLE_READ);
  const result = (await Promise.race([working, transaction])) as T;
  const end = (commit: boolean) => {
    finish(commit);
    return commit ? transaction : expect(transaction).rejects.toThrow('Undo');
  };
  return { result, end };
}

describe('bytes that an open transaction has stored', () => {
  test.each([true, false])('can be sent by another caller meanwhile (it commits: %s)', async (commits) => {
    const file = text();
    const first = await leaveOpen(() => app.blobs.create(file));
    const before = (await app.files()).length;
    const second = app.blobs.create(file);
    await eventually(async () => expect(await app.files()).toHaveLength(before + 1));
    await first.end(commits);

    const blob = await second;
    expect(await app.blobs.download(blob)).toEqual(file.data);
    expect(await app.sql('select id from active_blob_blobs where sha1 = $1', [blob.sha1])).toEqual([
      { id: blob.id },
    ]);
    expect(await exists(app, first.result)).toBe(commits);
  });

  test('can be sent by a caller that the transaction is waiting for', async () => {
    const file = text();
    const first = await leaveOpen(() => app.blobs.create(file));
    const second = await app.blobs.create(file);
    await first.end(true);
    expect(await app.blobs.download(second)).toEqual(file.data);
    expect(await app.blobs.download(first.result)).toEqual(file.data);
  });

  test("do not pass that transaction's error on to another caller", async () => {
    const file = text();
    const put = app.storage.put.bind(app.storage);
    let resume!: () => void;
    const paused = new Promise<void>((reached) => {
      app.storage.put = async (key, object) => {
        app.storage.put = put;
        await new Promise<void>((resolve) => {
          resume = resolve;
          reached();
        });
        return put(key, object);
      };
    });
    let first!: Promise<unknown>;
    const open = await leaveOpen(async () => {
      first = app.blobs.create(file).catch((error: unknown) => error);
      await paused;
    });
    const second = app.blobs.create(file);
    // Gives the second upload time to find the first one under way.
    await Promise.race([second, setTimeout(500)]);
    await open.end(false);
    resume();

    expect(await app.blobs.download(await second)).toEqual(file.data);
    expect(await first).toMatchObject({ message: expect.stringContaining('already') });
  });
});

describe('a variant of a blob that was created in the same transaction', () => {
  test('is made once, and is still there after the commit', async () => {
    const file = await png();
    const { blob, bytes } = await app.em().transactional(async () => {
      const blob = await app.blobs.create(file);
      expect(await app.blobs.process(blob.variant(THUMB))).toMatchObject({ width: 16, height: 12 });
      return { blob, bytes: await app.blobs.download(blob.variant(THUMB)) };
    }, REPEATABLE_READ);
    expect(await app.sql('select from active_blob_variants where blob_id = $1', [blob.id])).toHaveLength(1);
    expect(await app.blobs.download(blob.variant(THUMB))).toEqual(bytes);
  });

  test('leaves no file after a rollback', async () => {
    const [before, file] = [await app.files(), await png()];
    const open = await leaveOpen(async () =>
      app.blobs.process((await app.blobs.create(file)).variant(THUMB)),
    );
    await open.end(false);
    expect(await app.files()).toEqual(before);
  });
});

describe("the module's pool does not wait for the caller's transaction", () => {
  test('to mark missing bytes of a blob that it has analysed', async () => {
    const blob = await app.blobs.create(await png());
    await app.em().transactional(async () => {
      await app.blobs.analyze(blob);
      await app.storage.delete(blob.id);
      await expect(app.blobs.download(blob)).rejects.toMatchObject({ code: 'object_missing' });
    }, REPEATABLE_READ);
  });

  test('to undo a savepoint that attached a blob which it has attached too', async () => {
    const { em, post } = await savePost(app);
    const upload = await app.blobs.upload(text('a'));
    await em.transactional(async (outer) => {
      await app.attachments.attach(post, 'files', upload);
      await outer.flush();
      const savepoint = outer.transactional(async (inner) => {
        await app.attachments.attach(post, 'cover', upload);
        await inner.flush();
        throw new Error('Undo');
      });
      await expect(savepoint).rejects.toThrow('Undo');
    });
    expect(await filenames(app, post)).toEqual(['a']);
    await app.attachments.purge(post, 'files');
    expect(await exists(app, upload.blob)).toBe(false);
  });

  test('to attach an upload in a second transaction while the first has attached it', async () => {
    const upload = await app.blobs.upload(text('a'));
    const outer = app.em();
    await outer.begin();
    const first = outer.create(Post, { title: 'Outer' });
    await app.attachments.attach(first, 'files', upload);
    await outer.flush();
    const second = await savePost(app, { files: [upload] });
    await outer.commit();
    expect(await filenames(app, first)).toEqual(['a']);
    expect(await filenames(app, second.post)).toEqual(['a']);
  });
});

test('a unique index that the app has added gives an error, and leaves no file', async () => {
  await app.sql('create unique index one_per_hash on active_blob_blobs (sha256) where size = 40');
  const content = `a,b\n${randomUUID()}`;
  await app.blobs.create(text('a.txt', content));
  const before = await app.files();
  await expect(app.blobs.create(text('a.csv', content))).rejects.toMatchObject({
    code: 'misconfigured',
    message: expect.stringContaining('unique index'),
  });
  expect(await app.files()).toEqual(before);
});
