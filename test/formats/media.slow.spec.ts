import { beforeAll, describe, expect, test } from '@jest/globals';
import { query } from '../support/database.js';
import { look } from '../support/pictures.js';
import { useMediaFixture } from './use-media-fixture.js';

describe('new work on format v3, after a move to another storage', () => {
  const { fixture, queue, blobs, loadLesson } = useMediaFixture();
  const forget = (type: string) =>
    query(fixture.database.url, `delete from active_blob_variants where content_type = '${type}'`);
  const hasWebVideo = async () => blobs().isProcessed((await loadLesson()).video.variant('web'));

  beforeAll(() => blobs().migrate({ from: 'default', to: 'other', wait: 0 }));

  test('another page is drawn from the stored PDF, without a conversion', async () => {
    const page = (await loadLesson()).handout.preview({ page: 2, resizeToLimit: [16, 16] });
    expect((await look(await blobs().download(page))).color(0.5, 0.5)).toBe('blue');
  });

  test('a page that is stored already needs no PDF', async () => {
    await forget('application/pdf');
    const thumb = (await loadLesson()).handout.preview('thumb');
    expect((await look(await blobs().download(thumb))).color(0.5, 0.5)).toBe('red');
  });

  test("the fixture's job makes the missing transcode", async () => {
    await forget('video/mp4');
    expect(await hasWebVideo()).toBe(false);
    await queue.run(fixture.issued.jobs.find(({ transform }: any) => transform.format === 'mp4'));
    expect(await hasWebVideo()).toBe(true);
  });

  test('the sweep makes a missing transcode that is preprocessed', async () => {
    await forget('video/mp4');
    expect(await blobs().sweep()).toMatchObject({ madeVariants: 1, failed: 0 });
    expect(await hasWebVideo()).toBe(true);
  });
});
