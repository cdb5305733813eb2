import { utimes, writeFile } from 'node:fs/promises';
import { describe, expect, it } from '@jest/globals';
import { AbandonedUploads } from '#lib/uploads/direct/abandoned-uploads.js';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { savePost } from '../support/posts.js';
import { age, declare, OPEN, stagedFiles, uploadDirectly } from './direct-client.js';
import { begin, patch, send, unfinishedFiles } from './tus-client.js';

describe('the sweep of abandoned uploads', () => {
  const app = useApp({ options: OPEN });
  const sweep = (dryRun = false) => app.app.get(AbandonedUploads).sweep({ olderThan: 3600, dryRun });

  it('removes old uploads that were never used, with their bytes, and no others', async () => {
    const unused = await uploadDirectly(app, text());
    await declare(app, text());
    const path = await begin(app, text());
    await patch(app, path, Buffer.from('half'));
    const [held, attached] = [await uploadDirectly(app, text()), await uploadDirectly(app, text())];
    await app.blobs.findSigned(held.signedId);
    await savePost(app, { cover: attached.signedId });
    await age(app, '2 hours');
    const fresh = await uploadDirectly(app, text());

    expect(await sweep(true)).toBe(3);
    expect(await stagedFiles(app)).toHaveLength(2);
    expect(await sweep()).toBe(3);
    expect(await stagedFiles(app)).toHaveLength(1);
    expect(await unfinishedFiles(app)).toEqual([]);
    expect((await send(app, 'HEAD', path)).status).toBe(404);
    await expect(app.blobs.findSigned(unused.signedId)).rejects.toMatchObject({ code: 'blob_gone' });
    for (const { signedId } of [held, attached, fresh])
      expect((await app.blobs.findSigned(signedId)).size).toBe(36);
  });

  it('removes bytes that were staged again after their upload was used', async () => {
    const before = await stagedFiles(app);
    const { signedId } = await uploadDirectly(app, text());
    const key = (await stagedFiles(app)).find((name) => !before.includes(name))!;
    await app.blobs.findSigned(signedId);
    for (const name of [key, 'staging-of-someone-else']) await writeFile(app.storage.localPath(name), 'late');
    expect(await sweep()).toBe(0);

    for (const name of await stagedFiles(app)) await utimes(app.storage.localPath(name), 0, 0);
    expect(await sweep()).toBe(1);
    expect((await stagedFiles(app)).sort()).toEqual([...before, 'staging-of-someone-else'].sort());
  });
});
