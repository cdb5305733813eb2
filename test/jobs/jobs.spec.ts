import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, expect, jest, test } from '@jest/globals';
import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { type Attachment, type BlobJob, HasOneBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { exists, savePost } from '../support/posts.js';

@Entity()
class Album {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @HasOneBlob({
    variants: { small: { resizeToLimit: [8, 8], preprocessed: true }, lazy: { resizeToLimit: [9, 9] } },
  })
  cover?: Attachment | null;
}

describe("an app's own queue", () => {
  const jobs: BlobJob[] = [];
  const queue = {
    run: async (_job: BlobJob) => {},
    start: (run) => void (queue.run = run),
    enqueue: (job: BlobJob) => void jobs.push(JSON.parse(JSON.stringify(job))),
    stop() {},
  };
  const app = useApp({ entities: [Album], options: { queue } });

  test('gets jobs only after the commit, and may run each twice', async () => {
    const { em, post } = await savePost(app, { cover: text() });
    const { blob } = post.cover!;
    await em.transactional(async (inner) => {
      await app.attachments.attach(inner.create(Album, {}), 'cover', await png());
      await app.attachments.purgeLater(post, 'cover');
      await inner.flush();
      expect(jobs).toEqual([]);
    });
    expect(jobs.map(({ kind }) => kind).sort()).toEqual(['purge', 'variant']);

    await Promise.all([...jobs, ...jobs].map((job) => queue.run(job)));
    for (const job of jobs.splice(0)) await queue.run(job);
    expect(await exists(app, blob)).toBe(false);
    expect(await app.sql('select width from active_blob_variants')).toEqual([{ width: 8 }]);
    expect(await app.files()).toHaveLength(2);
  });

  test('takes a preprocessed variant of a file that has no picture as done', async () => {
    const em = app.em();
    await app.attachments.attach(em.create(Album, {}), 'cover', text());
    await em.flush();
    await expect(queue.run(jobs.pop()!)).resolves.toBeUndefined();
  });

  test('fails no request when it is down', async () => {
    const { post } = await savePost(app, { cover: text() });
    jest.spyOn(queue, 'enqueue').mockImplementationOnce(() => {
      throw new Error('Queue down');
    });
    await app.attachments.purgeLater(post, 'cover');
    expect(app.logs.join()).toContain('left to the next sweep: Queue down');
  });
});

describe('diagnostics channels', () => {
  const app = useApp();

  test('time each step of a blob', async () => {
    const steps = ['store', 'analyze', 'dedup', 'transform', 'serve', 'purge'].map(
      (step) => `activeblob:${step}`,
    );
    const seen = new Map<unknown, unknown>();
    const listener = (message, name) => void seen.set(name, message);
    for (const step of steps) subscribe(step, listener);

    const file = await png();
    const { post } = await savePost(app, { files: [file, file] });
    const [attachment] = post.files!;
    await (await app.fetch(attachment.variant({ resizeToLimit: [8, 8] }).url())).arrayBuffer();
    await app.attachments.purge(post, 'files');
    for (const step of steps) unsubscribe(step, listener);

    for (const step of steps) {
      expect(seen.get(step)).toMatchObject({ blobId: attachment.blob.id, durationMs: expect.any(Number) });
    }
  });
});
