import { describe, expect, test } from '@jest/globals';
import { activeBlobScopeEntities } from 'nestjs-activeblob';
import { useFreshApps } from '../support/fresh-apps.js';
import { activeblob, ESM } from './command.js';

const { newApp } = useFreshApps();

describe('an app with scopes', () => {
  async function appWithTenants(...scopes: string[]) {
    const app = await newApp({ entities: activeBlobScopeEntities });
    const blobs = await Promise.all(
      scopes.map((scope, at) => app.blobs.create({ data: Buffer.alloc(1024 * (at + 1)), scope })),
    );
    return { app: { ...app, env: { WITH_SCOPES: 'yes' } }, blobs };
  }

  test('has them in its stats, largest first, with control characters escaped', async () => {
    const { app } = await appWithTenants('acme', '\x1b[2J\n');
    expect((await activeblob(['stats', ...ESM], app)).stdout).toContain(
      'The largest of 2 scopes (--json lists all)\n' +
        "'\\x1B[2J\\n': blobs 1, bytes 2048 (2.0 KiB)\n" +
        "'acme': blobs 1, bytes 1024 (1.0 KiB)\n",
    );
  });

  test('verifies and migrates one with --scope, whose name stays text', async () => {
    const { app, blobs } = await appWithTenants('007', '7');
    await app.storage.delete(blobs[1].id);
    const run = async (...args: string[]) =>
      JSON.parse((await activeblob([...args, '--scope', '007', '--json', ...ESM], app)).stdout);

    expect(await run('verify')).toMatchObject({ checkedBlobs: 1, damagedBlobs: 0 });
    expect(await run('migrate', '--from=default', '--to=cold', '--wait=0')).toMatchObject({
      movedBlobs: 1,
      failed: 0,
    });
    expect(await app.sql("select id from active_blob_blobs where storage = 'cold'")).toEqual([
      { id: blobs[0].id },
    ]);
  });

  test('takes the empty name as a scope', async () => {
    const { app } = await appWithTenants('', 'acme');
    const { stdout } = await activeblob(['verify', '--scope', '', '--json', ...ESM], app);
    expect(stdout).toMatch(/"checkedBlobs": ?1,/);
  });
});
