import { describe, expect, it } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { savePost } from '../../support/posts.js';
import { declare, OPEN, stagedFiles, uploadDirectly } from './direct-client.js';
import { begin, patch, send, unfinishedFiles } from '../resumable/tus-client.js';

describe('the sweep of abandoned uploads', () => {
  const app = useApp({ options: OPEN });
  const sweep = async (dryRun = false) =>
    (await app.blobs.sweep({ olderThan: 3600, dryRun })).abandonedDirectUploads;

  it('removes old uploads that were never used, with their bytes, and no others', async () => {
    const unused = await uploadDirectly(app, text());
    await declare(app, text());
    const path = await begin(app, text());
    await patch(app, path, Buffer.from('half'));
    const [held, attached] = [await uploadDirectly(app, text()), await uploadDirectly(app, text())];
    await app.blobs.findSigned(held.signedId);
    await savePost(app, { cover: attached.signedId });
    await app.sql(
      `update active_blob_uploads set created_at = created_at - interval '2 hours' where state = 'pending'`,
    );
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
});
