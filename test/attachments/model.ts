import { expect } from '@jest/globals';
import fc from 'fast-check';
import { activeBlobScopeEntities, type Attachable } from 'nestjs-activeblob';
import { scopeNamed } from '#lib/blobs/scopes/scope.js';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';

/** At most two of the three contents fit into this quota. */
const QUOTA = 4;
/** The scope of the post that is being changed. */
let currentScope: string | undefined;
const app = useApp({
  entities: activeBlobScopeEntities,
  options: { scope: () => currentScope, quota: () => QUOTA },
});

type Name = 'cover' | 'files';
interface File {
  content: string;
  filename: string;
}
type Slots = Record<Name, File[]>;

const file = fc.record({
  content: fc.constantFrom('x', 'yy', 'zzz'),
  filename: fc.constantFrom('a.txt', 'b.txt'),
});
const step = fc.record({
  kind: fc.constantFrom('attach', 'attach', 'share', 'sync', 'detach', 'purge', 'purgeLater'),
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

/** The stored contents of a scope. They come from the blobs, and not from the totals that are being tested. */
async function contentsOf(scope: string | undefined) {
  const key = scope === undefined ? '' : scopeNamed(scope, 'A scope').key;
  const rows = await app.sql('select id from active_blob_blobs where substr(sha1, 42) = $1', [key]);
  return Promise.all(
    rows.map(async ({ id }) => String(await app.blobs.download((await app.blobs.find(id))!))),
  );
}

async function fits({ content }: File) {
  if (currentScope === undefined) return true;
  const stored = await contentsOf(currentScope);
  return stored.includes(content) || stored.join('').length + content.length <= QUOTA;
}

async function expectRefusal(post: Post, name: Name, attachable: Attachable) {
  const state = async () => ({
    slot: [post[name] ?? []].flat().map(({ id }) => id),
    usage: await app.blobs.usage(currentScope!),
    uploads: await app.count('uploads'),
    files: (await app.files()).sort(),
  });
  const before = await state();
  await expect(app.attachments.attach(post, name, attachable)).rejects.toMatchObject({
    code: 'quota_exceeded',
  });
  expect(await state()).toEqual(before);
}

/** Applies a step to the real post and to the model's. Returns what happened, and the contents that left the slot. */
async function apply({ kind, name, file: given, picks, post: at }: Step, posts: Post[], model: Slots[]) {
  const [post, slots] = [posts[at], model[at]];
  const before = slots[name];
  const real = [post[name] ?? []].flat();
  const picked = picks.filter((index) => index < before.length);
  // To share is to attach the other post's first file. If there is none, the step attaches bytes.
  const shared = kind === 'share' ? [posts[1 - at][name] ?? []].flat().at(0) : undefined;
  const added = shared ? model[1 - at][name][0] : given;

  if (kind === 'attach' || kind === 'share') {
    const attachable = shared ?? { data: Buffer.from(added.content), filename: added.filename };
    if (!(await fits(added))) {
      await expectRefusal(post, name, attachable);
      return { event: 'refusal', removed: [] };
    }
    await app.attachments.attach(post, name, attachable);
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
  const removed = before.filter((kept) => !slots[name].includes(kept)).map(({ content }) => content);
  return { event: shared ? 'shared' : kind, removed };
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

/** Runs random steps on two posts in these scopes, and compares them with a model of lists. */
export async function expectToMatchModel(
  scopes: (string | undefined)[],
  { numRuns, seed = 1 }: { numRuns: number; seed?: number },
) {
  const events = new Set<string>();
  const property = fc.asyncProperty(
    fc.array(transaction, { minLength: 3, maxLength: 6 }),
    async (transactions) => {
      await app.sql('truncate posts, active_blob_blobs, active_blob_scopes cascade');
      for (const key of await app.files()) await app.storage.delete(key);
      const ids = (await app.sql("insert into posts (title) values ('a'), ('b') returning id")).map(
        ({ id }) => id,
      );
      let model: Slots[] = ids.map(() => ({ cover: [], files: [] }));
      const mayBeKept = new Map(scopes.map((scope) => [scope, new Set<string>()] as const));

      for (const { steps, commit } of transactions) {
        const draft = model.map((slots) => ({ ...slots }));
        const outcome = app.em().transactional(async (em) => {
          const posts = await app.attachments.load(await em.find(Post, ids, { orderBy: { id: 'asc' } }));
          for (const next of steps) {
            currentScope = scopes[next.post];
            const { event, removed } = await apply(next, posts, draft);
            events.add(event);
            if (next.kind === 'detach' && commit)
              for (const content of removed) mayBeKept.get(currentScope)!.add(content);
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
        const inBothPosts =
          'select from active_blob_attachments group by blob_id having count(distinct record_id) > 1';
        if (scopes[0] !== scopes[1]) expect(await app.sql(inBothPosts)).toEqual([]);

        let blobsInScopes = 0;
        for (const [scope, kept] of mayBeKept) {
          const attached = model
            .filter((_, at) => scopes[at] === scope)
            .flatMap(({ cover, files }) => [...cover, ...files])
            .map(({ content }) => content);
          const stored = await contentsOf(scope);
          blobsInScopes += stored.length;
          expect(stored).toEqual(expect.arrayContaining(attached));
          expect([...attached, ...kept]).toEqual(expect.arrayContaining(stored));
          if (scope === undefined) continue;
          const bytes = stored.join('').length;
          expect(await app.blobs.usage(scope)).toEqual({ bytes, blobs: stored.length });
          expect(bytes).toBeLessThanOrEqual(QUOTA);
        }
        expect(blobIds).toHaveLength(blobsInScopes);
      }
    },
  );
  await fc.assert(property, { seed, numRuns });
  expect(events).toContain('shared');
  expect(events.has('refusal')).toBe(scopes[0] !== undefined);
}
