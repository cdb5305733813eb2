import { describe, expect, test } from '@jest/globals';
import { activeBlobScopeEntities, MemoryStorage } from 'nestjs-activeblob';
import { png, text } from '../support/files.js';
import { useFolder } from '../support/folders.js';
import { useFreshApps } from '../support/fresh-apps.js';
import { savePost } from '../support/posts.js';

const { newApp } = useFreshApps();
// In the system's folder, a sweep with `strayOlderThan: 0` would delete the spool files of other specs.
const tempDir = useFolder();

async function appWithTenants() {
  const storage = { default: new MemoryStorage(), cold: new MemoryStorage() };
  const app = await newApp({ entities: activeBlobScopeEntities, options: { storage, tempDir } });
  const file = await png();
  const save = async (scope: string | null) => (await savePost(app, { cover: { ...file, scope } })).post;
  const [acme, globex] = [await save('acme'), await save('globex'), await save(null)];
  for (const post of [acme, globex]) await app.blobs.process(post.cover!.variant({ resizeToLimit: [8, 8] }));
  return { app, storage, acme, globex, usage: { bytes: file.data.length, blobs: 1 } };
}

describe('the sweep', () => {
  test.each([
    ['too high', `update active_blob_scopes set bytes = bytes + 7, blobs = 3 where name = '"acme"'`],
    ['too low', `update active_blob_scopes set bytes = -1, blobs = 0 where name = '"acme"'`],
    ['lost', `delete from active_blob_scopes where name = '"acme"'`],
  ])('recounts a usage that is %s', async (_, damage) => {
    const { app, usage } = await appWithTenants();
    await app.sql(damage);
    expect(await app.blobs.sweep({ dryRun: true })).toMatchObject({ recountedScopes: 1 });
    expect(await app.blobs.usage('acme')).not.toEqual(usage);

    expect(await app.blobs.sweep()).toMatchObject({ recountedScopes: 1, failed: 0 });
    expect(await app.blobs.usage('acme')).toEqual(usage);
    expect(await app.blobs.usage('globex')).toEqual(usage);
    expect(await app.blobs.sweep()).toMatchObject({ recountedScopes: 0 });
  });

  test('frees the room that a killed process had reserved, once that is old', async () => {
    const { app, usage } = await appWithTenants();
    await app.sql(`with reserved as (
        update active_blob_scopes set bytes = bytes + 500, blobs = blobs + 1 where name = '"acme"' returning key
      ) insert into active_blob_scope_reservations (blob_id, scope_key, size) select gen_random_uuid(), key, 500 from reserved`);
    expect(await app.blobs.sweep()).toMatchObject({ recountedScopes: 0 });
    expect(await app.blobs.sweep({ strayOlderThan: 0 })).toMatchObject({ recountedScopes: 1 });
    expect(await app.blobs.usage('acme')).toEqual(usage);
  });

  test('frees the room of unused uploads, and forgets a scope that has no blobs', async () => {
    const { app } = await appWithTenants();
    await app.blobs.upload({ ...text(), scope: 'initech' });
    expect(await app.blobs.sweep({ olderThan: 0 })).toMatchObject({ purgedBlobs: 1, recountedScopes: 0 });
    expect(await app.blobs.usage('initech')).toEqual({ bytes: 0, blobs: 0 });
    expect(await app.sql('select from active_blob_scopes')).toHaveLength(2);
  });
});

test('stats counts each scope', async () => {
  const { app, usage } = await appWithTenants();
  const stats = await app.blobs.stats();
  const each = expect.objectContaining({ ...usage, attachments: 1, variants: 1 });
  expect(stats.blobs).toBe(3);
  expect(stats.scopes).toEqual({ acme: each, globex: each });
});

test('verify checks one scope', async () => {
  const { app, storage, globex } = await appWithTenants();
  await storage.default.delete(globex.cover!.blob.id);
  expect(await app.blobs.verify({ scope: 'acme' })).toMatchObject({ checkedBlobs: 1, damagedBlobs: 0 });
  expect(await app.blobs.verify({ scope: 'globex' })).toMatchObject({ checkedBlobs: 1, damagedBlobs: 1 });
});

test('migrate moves one scope, and later keeps equal bytes of other scopes apart', async () => {
  const { app, storage, acme, globex, usage } = await appWithTenants();
  const migration = { from: 'default', to: 'cold', wait: 0 };
  expect(await app.blobs.migrate({ ...migration, scope: 'acme' })).toMatchObject({
    movedBlobs: 1,
    movedVariants: 1,
    deletedObjects: 2,
  });
  expect(await storage.cold.stat(acme.cover!.blob.id)).not.toBeNull();
  expect(await storage.default.stat(globex.cover!.blob.id)).not.toBeNull();

  expect(await app.blobs.migrate(migration)).toMatchObject({ movedBlobs: 2, failed: 0 });
  const data = await app.blobs.download(globex.cover!);
  expect((await app.blobs.create({ data, scope: 'globex', storage: 'cold' })).id).toBe(globex.cover!.blob.id);
  expect(await app.blobs.usage('globex')).toEqual(usage);
});
