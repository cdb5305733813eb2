import { randomBytes } from 'node:crypto';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { FilesystemStorage } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { startChild } from '../../support/child.js';
import { text } from '../../support/files.js';
import { OPEN, stagedFiles, uploadDirectly } from './direct-client.js';

describe('uses of one direct upload at once', () => {
  const app = useApp({ options: OPEN });
  const other = useApp(() => ({
    databaseUrl: app.databaseUrl,
    options: { storage: new FilesystemStorage({ path: app.folder }) },
  }));
  afterEach(() => void jest.restoreAllMocks());

  const rowsOf = (blobId: string) =>
    app.sql('select state from active_blob_uploads where blob_id = $1', [blobId]);

  it('read the bytes once in one process', async () => {
    const { signedId } = await uploadDirectly(app, text());
    const get = jest.spyOn(app.storage, 'get');
    const uploads = await Promise.all(Array.from({ length: 10 }, () => app.blobs.findSigned(signedId)));
    expect(new Set(uploads.map(({ blob }) => blob.id)).size).toBe(1);
    expect(get).toHaveBeenCalledTimes(1);
  });

  it('give one blob and one hold in two processes', async () => {
    const child = await startChild(app);
    try {
      for (let round = 0; round < 5; round++) {
        const { signedId } = await uploadDirectly(app, { data: randomBytes(600_000), filename: 'a.bin' });
        const [id, { blob }] = await Promise.all([
          child.call('findSigned', signedId),
          app.blobs.findSigned(signedId),
        ]);
        expect(id).toBe(blob.id);
        expect(await rowsOf(id)).toEqual([{ state: 'held' }]);
      }
    } finally {
      await child.close();
    }
    expect(await stagedFiles(app)).toEqual([]);
  });

  it.each(['before', 'after'])('agree when the other finishes just %s the bytes are opened', async (when) => {
    const { signedId } = await uploadDirectly(app, text());
    const get = app.storage.get.bind(app.storage);
    let winner = '';
    jest.spyOn(app.storage, 'get').mockImplementationOnce(async (key) => {
      const opened = when === 'after' ? await get(key) : undefined;
      winner = (await other.blobs.findSigned(signedId)).blob.id;
      return opened ?? get(key);
    });
    expect((await app.blobs.findSigned(signedId)).blob.id).toBe(winner);
    expect(await rowsOf(winner)).toEqual([{ state: 'held' }]);
  });
});
