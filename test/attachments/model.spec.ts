import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';

const app = useApp();

type Name = 'cover' | 'files';
interface File {
  content: string;
  filename: string;
}
type Slots = Record<Name, File[]>;

const file = fc.record({
  content: fc.constantFrom('x', 'y', 'z'),
  filename: fc.constantFrom('a.txt', 'b.txt'),
});
const step = fc.record({
  kind: fc.constantFrom('attach', 'attach', 'sync', 'detach', 'purge', 'purgeLater'),
  post: fc.nat(1),
  name: fc.constantFrom<Name>('cover', 'files'),
  file,
  /** Picks attachments by index. */
  picks: fc.uniqueArray(fc.nat(3), { maxLength: 3 }),
  flush: fc.boolean(),
});
const transaction = fc.record({
  steps: fc.array(step, { minLength: 1, maxLength: 4 }),
  commit: fc.constantFrom(true, true, false),
});
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;

const isSame = (one: File) => (other: File) =>
  one.content === other.content && one.filename === other.filename;

/** Applies a step to the real post and to the model's, and returns the contents that left the slot. */
async function apply({ kind, name, file: added, picks }: Step, post: Post, slots: Slots) {
  const before = slots[name];
  const real = [post[name] ?? []].flat();
  const picked = picks.filter((index) => index < before.length);
  const bytes = { data: Buffer.from(added.content), filename: added.filename };

  if (kind === 'attach') {
    await app.attachments.attach(post, name, bytes);
    if (!before.some(isSame(added))) slots[name] = name === 'cover' ? [added] : [...before, added];
  } else if (kind === 'sync') {
    await app.attachments.sync(
      post,
      name,
      picked.map((index) => ({ id: real[index].id })),
    );
    slots[name] = picked.map((index) => before[index]);
  } else {
    const index = picked.at(0);
    await app.attachments[kind](post, name, index === undefined ? undefined : real[index]);
    slots[name] = index === undefined ? [] : before.toSpliced(index, 1);
  }
  return before.filter((kept) => !slots[name].includes(kept)).map(({ content }) => content);
}

async function observe(ids: number[]) {
  const posts = await app.attachments.load(await app.em().find(Post, ids, { orderBy: { id: 'asc' } }));
  const read = (attachments) =>
    Promise.all(
      [attachments ?? []].flat().map(async (attachment) => ({
        content: (await app.blobs.download(attachment)).toString(),
        filename: attachment.filename,
      })),
    );
  return Promise.all(
    posts.map(async (post) => ({ cover: await read(post.cover), files: await read(post.files) })),
  );
}

test('attach, sync, detach, purge and rollback agree with a model of lists', async () => {
  const property = fc.asyncProperty(
    fc.array(transaction, { minLength: 3, maxLength: 6 }),
    async (transactions) => {
      await app.sql('truncate posts, active_blob_blobs cascade');
      for (const key of await app.files()) await app.storage.delete(key);
      const ids = (await app.sql("insert into posts (title) values ('a'), ('b') returning id")).map(
        ({ id }) => id,
      );
      let model: Slots[] = ids.map(() => ({ cover: [], files: [] }));
      const mayBeKept = new Set<string>();

      for (const { steps, commit } of transactions) {
        const draft = model.map((slots) => ({ ...slots }));
        const outcome = app.em().transactional(async (em) => {
          const posts = await app.attachments.load(await em.find(Post, ids, { orderBy: { id: 'asc' } }));
          for (const next of steps) {
            const removed = await apply(next, posts[next.post], draft[next.post]);
            if (next.kind === 'detach' && commit) for (const content of removed) mayBeKept.add(content);
            if (next.flush) await em.flush();
          }
          if (!commit) throw new Error('Undo');
        });
        await (commit ? outcome : expect(outcome).rejects.toThrow('Undo'));
        await app.jobsDone();
        if (commit) model = draft;

        expect(await observe(ids)).toEqual(model);
        const blobIds = (await app.sql('select id from active_blob_blobs')).map(({ id }) => id);
        expect((await app.files()).sort()).toEqual(blobIds.sort());
        const attached = model
          .flatMap(({ cover, files }) => [...cover, ...files])
          .map(({ content }) => content);
        for (const id of blobIds) {
          const content = (await app.blobs.download((await app.blobs.find(id))!)).toString();
          expect([...attached, ...mayBeKept]).toContain(content);
        }
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 40 });
});
