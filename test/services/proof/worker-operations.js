import { LockMode } from '@mikro-orm/core';
import { bytesOf, entryOf } from './files.ts';

const THUMBNAIL = { resizeToLimit: [4, 4], format: 'png' };

/** What a worker can be asked to do. Each operation takes an object of parameters, and returns a promise. */
export function operationsOf({ Post, storage, orm, blobs, attachments }) {
  const upload = (file) => blobs.upload({ data: bytesOf(file), filename: file.filename });
  const lock = (em, id) => em.findOneOrFail(Post, id, { lockMode: LockMode.PESSIMISTIC_WRITE });
  const sql = (text) => orm.em.fork().execute(text);

  async function change(id, edit, em = orm.em.fork()) {
    const result = await edit(await em.findOneOrFail(Post, id));
    await em.flush();
    return result;
  }

  async function attach({ id, slot, file, signedId, delivery }, em) {
    const add = async (post) => attachments.attach(post, slot, signedId ?? (await upload(file)));
    const attachment = await change(id, add, em);
    return {
      blobId: attachment.blob.id,
      url: attachment.url({ delivery }),
      variantUrl: file.filename.endsWith('.png')
        ? attachment.variant(THUMBNAIL).url({ delivery })
        : undefined,
    };
  }

  const work = {
    upload: async ({ file }) => (await upload(file)).signedId,
    attach,
    async rollBack(parameters) {
      const onPurpose = new Error('Rolled back');
      const attachAndFail = (em) => attach(parameters, em).then(() => Promise.reject(onPurpose));
      await orm.em
        .fork()
        .transactional(attachAndFail)
        .catch((error) => error === onPurpose || Promise.reject(error));
    },
    purge: ({ id, slot }) => change(id, (post) => attachments.purge(post, slot)),
    purgeLater: ({ id, slot }) => change(id, (post) => attachments.purgeLater(post, slot)),
    sync: ({ id, filenames }) =>
      change(id, async (post) => {
        const { files } = await attachments.load(post, 'files');
        const items = filenames.map((name) => ({ id: files.find(({ filename }) => filename === name).id }));
        await attachments.sync(post, 'files', items);
      }),
    // The post is back at once, without files, so that its client can go on.
    removeRecord: ({ id }) =>
      orm.em.fork().transactional(async (em) => {
        await em.remove(await lock(em, id)).flush();
        await em.insert(Post, { id });
      }),
    // Every hold counts as old. `force` is needed because the injected faults leave more strays than there are blobs.
    sweep: ({ strayOlderThan = 30 }) => blobs.sweep({ olderThan: 0, strayOlderThan, force: true }),
    migrate: ({ from, to, wait }) => blobs.migrate({ from, to, wait }),
  };

  const inspection = {
    async createPosts({ count }) {
      await orm.schema.create();
      await sql(`insert into posts select generate_series(0, ${count - 1})`);
    },
    async read({ id }) {
      // The lock waits for a commit that a killed process had sent already.
      const post = await orm.em.fork().transactional(async (em) => attachments.load(await lock(em, id)));
      const [cover, files] = [post.cover ? [post.cover] : [], post.files];
      const describe = async (file) => entryOf(file.filename, await blobs.download(file));
      return {
        state: {
          cover: await Promise.all(cover.map(describe)),
          files: await Promise.all(files.map(describe)),
        },
        blobIds: [...cover, ...files].map(({ blob }) => blob.id),
      };
    },
    usage: ({ scope }) => blobs.usage(scope),
    stats: () => blobs.stats(),
    verify: () => blobs.verify(),
    sql: ({ text }) => sql(text),
    /** The keys in each folder or bucket of a storage. */
    list({ name }) {
      const { primary = storage[name], mirrors = [] } = storage[name];
      const keysIn = async (place) => (await Array.fromAsync(place.list())).map(({ key }) => key);
      return Promise.all([primary, ...mirrors].map(keysIn));
    },
  };

  return { ...work, ...inspection };
}
