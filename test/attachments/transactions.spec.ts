import { describe, expect, test } from '@jest/globals';
import { EntityManager, IsolationLevel } from '@mikro-orm/core';
import { Transactional } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { AttachmentService } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { exists, filenames, reload, savePost } from '../support/posts.js';

@Injectable()
class Publisher {
  constructor(
    readonly em: EntityManager,
    private readonly attachments: AttachmentService,
  ) {}

  @Transactional()
  async publish(title: string, fail: boolean) {
    const post = this.em.create(Post, { title });
    await this.attachments.attach(post, 'cover', text());
    await this.em.flush();
    if (fail) throw new Error('Undo');
    return post;
  }
}

const app = useApp({ providers: [Publisher], orm: { pool: { max: 5 } } });
const times = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));

describe('a rollback', () => {
  test.each([true, false])(
    'after a replace keeps the old file and drops the new (flushed: %s)',
    async (flush) => {
      const { em, post } = await savePost(app, { cover: text('old.txt', `old ${flush}`) });
      const old = post.cover!;
      let replacement = old;
      const replace = em.transactional(async (inner) => {
        replacement = await app.attachments.attach(post, 'cover', text('new.txt'));
        if (flush) await inner.flush();
        throw new Error('Undo');
      });
      await expect(replace).rejects.toThrow('Undo');
      await em.flush();

      expect(post.cover).toBe(old);
      expect((await reload(app, post)).cover!.id).toBe(old.id);
      expect(await exists(app, replacement.blob)).toBe(false);
      expect(await (await app.fetch(old.url())).text()).toBe(`old ${flush}`);
    },
  );

  test('leaves a created blob its filename and its hold for the next try', async () => {
    const { em, post } = await savePost(app);
    const blob = await app.blobs.create(text('report.txt'));
    const first = em.transactional(async () => {
      await app.attachments.attach(post, 'files', blob);
      throw new Error('Undo');
    });
    await expect(first).rejects.toThrow('Undo');
    await em.transactional(() => app.attachments.attach(post, 'files', blob));
    expect(await filenames(app, post)).toEqual(['report.txt']);

    await app.attachments.purge(post, 'files');
    expect(await exists(app, blob)).toBe(false);
  });

  test('leaves equal created blobs each its own filename for the next try', async () => {
    const { post: saved } = await savePost(app);
    await app.inRequest(async (em) => {
      const post = await em.findOneOrFail(Post, saved.id);
      const blobs = [await app.blobs.create(text('a', 'same')), await app.blobs.create(text('b', 'same'))];
      const first = em.transactional(async () => {
        await app.attachments.attach(post, 'files', blobs);
        throw new Error('Undo');
      });
      await expect(first).rejects.toThrow('Undo');
      await expect(app.attachments.attach(post, 'files', [...blobs, 'forged'])).rejects.toMatchObject({
        code: 'invalid_signed_id',
      });
      await em.transactional(() => app.attachments.attach(post, 'files', blobs));
      expect(await filenames(app, post)).toEqual(['a', 'b']);

      await app.attachments.purge(post, 'files');
      expect(await exists(app, blobs[0])).toBe(false);
    });
  });

  test('does not pass a filename on to a later create of the same bytes', async () => {
    const { post: saved } = await savePost(app);
    await app.inRequest(async (em) => {
      const post = await em.findOneOrFail(Post, saved.id);
      const attach = async (name: string) =>
        app.attachments.attach(post, 'files', await app.blobs.create(text(name, 'again')));
      const first = em.transactional(() => attach('undone').then(() => Promise.reject(new Error('Undo'))));
      await expect(first).rejects.toThrow('Undo');
      await em.transactional(() => attach('kept'));
    });
    expect(await filenames(app, saved)).toEqual(['kept']);
  });

  test('after a purge or a removal keeps the bytes', async () => {
    const { em, post } = await savePost(app, { cover: text(), files: [text()] });
    const blobs = [post.cover!.blob, post.files![0].blob];
    const remove = em.transactional(async (inner) => {
      await app.attachments.purge(post, 'cover');
      await inner.remove(post).flush();
      for (const blob of blobs) expect(await exists(app, blob)).toBe(true);
      throw new Error('Undo');
    });
    await expect(remove).rejects.toThrow('Undo');
    for (const blob of blobs) expect(await exists(app, blob)).toBe(true);
    expect((await reload(app, post)).cover).not.toBeNull();
  });

  test('of a savepoint leaves the work around it', async () => {
    const { em, post } = await savePost(app);
    await em.transactional(async (outer) => {
      await app.attachments.attach(post, 'files', text('outer'));
      const nested = outer.transactional(async () => {
        await app.attachments.attach(post, 'files', text('inner'));
        throw new Error('Undo');
      });
      await expect(nested).rejects.toThrow('Undo');
    });
    expect(await filenames(app, post)).toEqual(['outer']);
  });

  test('follows @Transactional()', async () => {
    const publisher = app.app.get(Publisher);
    const before = await app.count('attachments');
    await expect(app.inRequest(() => publisher.publish('Failed', true))).rejects.toThrow('Undo');
    expect(await app.count('attachments')).toBe(before);
    const post = await app.inRequest(() => publisher.publish('Published', false));
    expect((await reload(app, post)).cover).not.toBeNull();
  });
});

describe('a commit', () => {
  test('of the outermost transaction, and no earlier one, removes purged bytes', async () => {
    const { em, post } = await savePost(app, { cover: text() });
    const { blob } = post.cover!;
    await em.transactional(async (outer) => {
      await outer.transactional(() => app.attachments.purge(post, 'cover'));
      expect(await exists(app, blob)).toBe(true);
    });
    expect(await app.storage.stat(blob.id)).toBeNull();
  });

  test('saves three attaches with flushes between them', async () => {
    const { em, post } = await savePost(app);
    await em.begin();
    for (const name of ['a', 'b', 'c']) {
      await app.attachments.attach(post, 'files', text(name));
      await em.flush();
    }
    expect(await filenames(app, post)).toEqual([]);
    await em.commit();
    expect(await filenames(app, post)).toEqual(['a', 'b', 'c']);
  });

  test.each([IsolationLevel.REPEATABLE_READ, IsolationLevel.SERIALIZABLE])(
    'saves a blob created at the level %s',
    async (isolationLevel) => {
      const { em, post } = await savePost(app);
      await em.transactional(
        async (inner) => {
          await inner.count(Post);
          await app.attachments.attach(post, 'files', await app.blobs.create(text('a')));
        },
        { isolationLevel },
      );
      expect(await filenames(app, post)).toEqual(['a']);
    },
  );

  test('saves bytes attached after a fork has begun at repeatable read', async () => {
    const { em, post } = await savePost(app);
    await em.begin({ isolationLevel: IsolationLevel.REPEATABLE_READ });
    try {
      await em.count(Post);
      await app.attachments.attach(post, 'files', text('a'));
      await em.commit();
    } finally {
      if (em.isInTransaction()) await em.rollback();
    }
    expect(await filenames(app, post)).toEqual(['a']);
  });
});

describe('a record that outlives the transaction that found it', () => {
  test('can be loaded and purged outside a request', async () => {
    const { post } = await savePost(app, { cover: text() });
    const found = await app.orm.em.transactional((em) => em.findOneOrFail(Post, post.id));
    expect((await app.attachments.load(found)).cover?.id).toBe(post.cover!.id);
    await app.attachments.purge(found, 'cover');
    expect(await exists(app, post.cover!.blob)).toBe(false);
  });

  test('takes files in its request after a rollback around a savepoint', async () => {
    const { post } = await savePost(app);
    await app.inRequest(async (em) => {
      const found = await em.findOneOrFail(Post, post.id);
      const undone = em.transactional(async (outer) => {
        await outer.transactional((inner) => inner.refresh(found));
        throw new Error('Undo');
      });
      await expect(undone).rejects.toThrow('Undo');
      await app.attachments.attach(found, 'files', text('a'));
      await em.flush();
    });
    expect(await filenames(app, post)).toEqual(['a']);
  });

  test('joins the transaction around a savepoint that was rolled back', async () => {
    const { em, post } = await savePost(app, { cover: text() });
    const { blob } = post.cover!;
    await em.begin();
    try {
      const undone = em.transactional(async (savepoint) => {
        await savepoint.transactional((inner) => inner.refresh(post));
        throw new Error('Undo');
      });
      await expect(undone).rejects.toThrow('Undo');
      await app.attachments.purge(post, 'cover');
      expect(await exists(app, blob)).toBe(true);
      await em.commit();
    } finally {
      if (em.isInTransaction()) await em.rollback();
    }
    expect(await exists(app, blob)).toBe(false);
  });
});

describe('work that outlives the transaction that started it', () => {
  async function afterTheEnd<T>(fails: boolean, work: () => Promise<T>) {
    let end!: () => void, result!: Promise<T>;
    const ended = new Promise<void>((resolve) => (end = resolve));
    const transaction = app.em().transactional(() => {
      result = ended.then(work);
      if (fails) throw new Error('Undo');
    });
    await (fails ? expect(transaction).rejects.toThrow('Undo') : transaction);
    end();
    return result;
  }

  test('can make and read blobs', async () => {
    const file = text();
    const copy = async () => app.blobs.download(await app.blobs.create(file));
    expect(await afterTheEnd(false, copy)).toEqual(file.data);
  });

  test('cannot purge after a rollback', async () => {
    const { post } = await savePost(app, { cover: text() });
    const { blob } = post.cover!;
    await expect(afterTheEnd(true, () => app.attachments.purge(post, 'cover'))).rejects.toThrow('already');
    expect(await exists(app, blob)).toBe(true);
  });
});

describe('a flush that fails', () => {
  test('on the record saves no attachment, and can be tried again', async () => {
    const { em, post } = await savePost(app);
    await app.sql("alter table posts add constraint no_bad_title check (title <> 'Bad')");
    post.title = 'Bad';
    await app.attachments.attach(post, 'files', text('a'));
    await expect(em.flush()).rejects.toThrow('no_bad_title');
    expect(await filenames(app, post)).toEqual([]);

    post.title = 'Good';
    await em.flush();
    expect(await filenames(app, post)).toEqual(['a']);
  });

  test('on an attachment saves nothing of the record', async () => {
    const { em, post } = await savePost(app);
    const other = await savePost(app, { cover: text() });
    post.title = 'Changed';
    await app.attachments.attach(post, 'cover', other.post.cover!.blob);
    await app.attachments.purge(other.post, 'cover');
    await app.blobs.purgeUnattached({ olderThan: 0 });
    await expect(em.flush()).rejects.toMatchObject({ code: 'blob_gone', field: 'cover' });
    expect((await reload(app, post)).title).toBe('A post');
  });

  test('because the record is gone leaves no orphan', async () => {
    const { em, post } = await savePost(app);
    await app.attachments.attach(post, 'cover', text());
    await app.em().nativeDelete(Post, post.id);
    await expect(em.flush()).rejects.toMatchObject({ code: 'not_found' });
  });
});

describe('at the same time', () => {
  const inOwnTransaction = (id: number, work: (post: Post) => Promise<unknown>) =>
    app.em().transactional(async (em) => work(await em.findOneOrFail(Post, id)));

  test('replaces of a one leave exactly one, and the bytes of no other', async () => {
    const { post } = await savePost(app);
    const uploads = await times(20, () => app.blobs.upload(text()));
    await times(20, (at) =>
      inOwnTransaction(post.id, (own) => app.attachments.attach(own, 'cover', uploads[at])),
    );

    const rows = await app.sql('select blob_id from active_blob_attachments where record_id = $1', [
      `${post.id}`,
    ]);
    const alive = await times(20, (at) => exists(app, uploads[at].blob));
    expect(rows).toHaveLength(1);
    expect(uploads.filter((_, at) => alive[at]).map(({ blob }) => blob.id)).toEqual([rows[0].blob_id]);
  });

  test('appends keep all, each in its own position, and equal ones count once', async () => {
    const { post } = await savePost(app);
    const append = (at: number) => (own: Post) =>
      app.attachments.attach(own, 'files', text(`${at}`, `file ${at}`));
    await times(30, (at) => inOwnTransaction(post.id, append(at % 15)));
    const { files } = await reload(app, post);
    expect(files!.map(({ position }) => position)).toEqual([...Array(15).keys()]);
  });

  test('50 transactions that each create blobs, shared and in any order, finish on a pool of 5', async () => {
    const posts = await times(50, (at) =>
      app.em().transactional(async (em) => {
        const post = em.create(Post, { title: 'One of 50' });
        await em.flush();
        for (const content of at % 2 ? ['x', 'y', `${at}`] : ['y', 'x', `${at}`]) {
          await app.attachments.attach(post, 'files', await app.blobs.create(text(content, content)));
          await em.flush();
        }
        return post;
      }),
    );
    for (const post of posts) expect(await filenames(app, post)).toHaveLength(3);
  });
});
