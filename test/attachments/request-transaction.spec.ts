import { randomUUID } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { IsolationLevel } from '@mikro-orm/core';
import { EntityManager } from '@mikro-orm/postgresql';
import {
  ConflictException,
  Controller,
  Param,
  Post as HttpPost,
  Query,
  UseInterceptors,
} from '@nestjs/common';
import { AttachmentService, BlobInterceptor, BlobService, BlobUpload, UploadedBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { png, text } from '../support/files.js';
import { answerOf, form } from '../support/http.js';
import { exists, reload, savePost } from '../support/posts.js';
import { transactionPerRequest } from '../support/transaction-per-request.js';

@Controller('posts')
class PostsController {
  constructor(
    private readonly em: EntityManager,
    private readonly attachments: AttachmentService,
    private readonly blobs: BlobService,
  ) {}

  /** Runs the steps that the query names, in their order. */
  @HttpPost(':id')
  @UseInterceptors(BlobInterceptor('cover'))
  async run(
    @Param('id') id: string,
    @Query('steps') names: string,
    @UploadedBlob({ optional: true }) cover: BlobUpload,
  ) {
    const post = await this.em.findOneOrFail(Post, Number(id));
    const steps: Record<string, () => unknown> = {
      attach: () => this.attachments.attach(post, 'cover', cover),
      flush: () => this.em.flush(),
      purge: () => this.attachments.purge(post, 'cover'),
      detach: () => this.attachments.detach(post, 'cover'),
      refuse: () => this.attachments.attach(post, 'files', [cover, 'forged']).catch(() => undefined),
      process: () => this.blobs.process(cover.variant({ resizeToLimit: [8, 8] })),
      analyze: () => this.blobs.analyze(cover),
      breakCommit: () => (post.title = null as never),
      throw: () => Promise.reject(new ConflictException('The handler failed')),
    };
    for (const name of names.split(',')) await steps[name]();
    return post;
  }
}

describe.each([IsolationLevel.READ_COMMITTED, IsolationLevel.REPEATABLE_READ])(
  'with a transaction around each request, at %s',
  (level) => {
    const app = useApp({
      controllers: [PostsController],
      providers: [transactionPerRequest(level)],
      options: { poolSize: 2 },
    });
    const send = (post: Post, steps: string, cover: Parameters<typeof form>[0][1] = '') =>
      answerOf(app.fetch(`/posts/${post.id}?steps=${steps}`, form(['cover', cover])));
    const stored = async () => {
      await app.jobsDone();
      return { files: await app.files(), blobs: await app.count('blobs'), holds: await app.count('uploads') };
    };

    test.each([
      'throw',
      'attach,throw',
      'attach,flush,throw',
      'attach,flush,purge,throw',
      'attach,flush,detach,throw',
      'attach,flush,refuse,throw',
      'attach,flush,analyze,process,throw',
    ])("%s answers with the handler's error and leaves nothing", async (steps) => {
      const { post } = await savePost(app, { cover: text('old.txt') });
      const before = await stored();

      const answer = await send(post, steps, await png());

      expect(answer).toMatchObject({ status: 409, body: { message: 'The handler failed' } });
      expect(await stored()).toEqual(before);
      expect((await reload(app, post)).cover!.filename).toBe('old.txt');
    });

    test('a transaction that fails after the handler has returned leaves nothing', async () => {
      const { post } = await savePost(app);
      const before = await stored();
      expect((await send(post, 'attach,breakCommit', text())).status).toBe(500);
      expect(await stored()).toEqual(before);
    });

    test('more failures at once than the pool has connections do not stop other requests', async () => {
      const posts = await Promise.all(Array.from({ length: 8 }, () => savePost(app)));
      const failures = await Promise.all(posts.map(({ post }) => send(post, 'attach,flush,throw', text())));
      expect(failures.map(({ status }) => status)).toEqual(Array(8).fill(409));

      const content = randomUUID();
      const { body } = await send(posts[0].post, 'attach,flush', text('a.txt', content));
      expect(await (await app.fetch(body.cover.url)).text()).toBe(content);
    });

    test('a refusal that the handler catches does not undo its other work', async () => {
      const { post } = await savePost(app);
      expect((await send(post, 'attach,flush,refuse', text('kept.txt'))).status).toBe(201);
      expect((await reload(app, post)).cover!.filename).toBe('kept.txt');
    });

    test('a replace and a purge delete the old bytes', async () => {
      const { post } = await savePost(app, { cover: text() });
      const { body } = await send(post, 'attach,flush', text());
      expect(await exists(app, post.cover!.blob)).toBe(false);
      await send(post, 'purge');
      expect(await exists(app, { id: body.cover.blobId })).toBe(false);
    });

    test('a signed id outlives a failed request, which leaves no hold of its own', async () => {
      const { post } = await savePost(app);
      const { signedId, blob } = await app.blobs.upload(text());
      expect((await send(post, 'attach,flush,throw', signedId)).status).toBe(409);
      expect((await send(post, 'attach,flush,purge', signedId)).status).toBe(201);
      expect(await exists(app, blob)).toBe(false);
    });
  },
);

describe('without such a transaction', () => {
  const app = useApp({ controllers: [PostsController] });

  test('a request that fails between attach and flush leaves no hold on a signed id', async () => {
    const { post } = await savePost(app);
    const { signedId, blob } = await app.blobs.upload(text());
    for (const steps of ['attach,throw', 'attach,flush,purge'])
      await app.fetch(`/posts/${post.id}?steps=${steps}`, form(['cover', signedId]));
    expect(await exists(app, blob)).toBe(false);
  });
});
