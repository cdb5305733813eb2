import { readFile } from 'node:fs/promises';
import { beforeEach, describe, expect, test } from '@jest/globals';
import { IsolationLevel } from '@mikro-orm/core';
import { type BlobFile, BlobProcessor } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { png, text } from '../support/files.js';
import { savePost } from '../support/posts.js';

let failure: Error | undefined;
let runs = 0;
beforeEach(() => {
  [failure, runs] = [undefined, 0];
});

@BlobProcessor({ type: 'table', contentTypes: ['text/csv'] })
class CsvProcessor {
  async analyze({ path }: BlobFile) {
    runs += 1;
    if (failure) throw failure;
    return { firstLine: (await readFile(path, 'utf8')).split('\n')[0] };
  }
}

describe('inline analysis', () => {
  const app = useApp({ providers: [CsvProcessor] });

  test('runs once for the same bytes', async () => {
    const file = text('a.csv', 'a,b\n1,2\n');
    const blobs = await Promise.all([1, 2, 3].map(() => app.blobs.create(file)));
    for (const blob of [...blobs, await app.blobs.create(file)]) {
      expect(blob).toMatchObject({ type: 'table', analyzed: true, metadata: { firstLine: 'a,b' } });
    }
    expect(runs).toBe(1);
  });

  test('that fails loses no upload: the reason is kept and logged, and it can run again', async () => {
    failure = new Error('Parser broke');
    const file = text('a.csv', 'c,d\n1,2\n');
    const { id } = await app.blobs.create(file);
    const blob = (await app.blobs.find(id))!;
    expect(blob).toMatchObject({
      analyzed: false,
      metadata: {},
      analysisError: expect.stringContaining('Parser broke'),
    });
    expect(app.logs.filter((line) => line.includes(id) && line.includes('Parser broke'))).toHaveLength(1);
    expect(await app.blobs.download(blob)).toEqual(file.data);

    failure = undefined;
    await app.blobs.analyze(blob);
    expect(await app.blobs.find(id)).toMatchObject({
      analyzed: true,
      analysisError: null,
      metadata: { firstLine: 'c,d' },
    });
  });

  test('keeps a damaged image', async () => {
    const blob = await app.blobs.create({ data: (await png()).data.subarray(0, 20) });
    expect(blob).toMatchObject({ contentType: 'image/png', size: 20, analysisError: expect.any(String) });
  });

  test('gives no decoder a file that is only said to be an image', async () => {
    const blob = await app.blobs.create({ ...text(), contentType: 'image/png', identify: false });
    for (const seen of [blob, await app.blobs.analyze(blob)]) {
      expect(seen.contentType).toBe('image/png');
      expect(seen.type).toBe('file');
      expect(seen.representable).toBe(false);
    }
  });
});

describe("analyze: 'later'", () => {
  const app = useApp({ options: { analyze: 'later' } });

  test('leaves the metadata to a job', async () => {
    const blob = await app.blobs.create(await png(30, 20));
    expect(blob).toMatchObject({ type: 'image', analyzed: false, metadata: {} });
    await app.jobsDone();
    expect(await app.blobs.find(blob.id)).toMatchObject({
      analyzed: true,
      metadata: { width: 30, height: 20 },
    });
  });

  test('waits for the commit of a transaction that alone sees the blob', async () => {
    const { id } = await app.em().transactional(
      async () => {
        const blob = await app.blobs.create(await png());
        await app.jobsDone();
        return blob;
      },
      { isolationLevel: IsolationLevel.REPEATABLE_READ },
    );
    await app.jobsDone();
    expect(await app.blobs.find(id)).toMatchObject({ analyzed: true });
  });

  test('still gives a variant at once', async () => {
    const { post } = await savePost(app, { cover: await png(40, 20) });
    expect(await app.blobs.process(post.cover!.variant({ resizeToLimit: [10, 10] }))).toMatchObject({
      width: 10,
      height: 5,
    });
  });
});
