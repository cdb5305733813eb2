import { hash } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from '@jest/globals';
import { MikroORM } from '@mikro-orm/postgresql';
import { AttachmentService, BlobService, MemoryStorage } from 'nestjs-activeblob';
import { query } from '../support/database.js';
import { ffmpeg } from '../support/ffmpeg.js';
import { useFixture } from './use-fixture.js';

const { Lesson, ManualQueue, startMediaApp } = await import(
  fileURLToPath(new URL('media-app.js', import.meta.url))
);

export const BLOBS = 4;
export const VARIANTS = 6;

export function useMediaFixture() {
  const queue = new ManualQueue();
  // Node stands in for LibreOffice: the module finds a program, but every conversion would fail.
  const options = {
    sofficePath: process.execPath,
    ffmpeg,
    queue,
    otherStorages: { other: new MemoryStorage() },
  };
  const fixture = useFixture('v3', (url, path) => startMediaApp(url, path, options));
  const blobs = () => fixture.app.get(BlobService);
  const variantRows = (): Promise<any[]> =>
    query(fixture.database.url, 'select * from active_blob_variants order by id');

  async function loadLesson() {
    const lesson: any = await fixture.app.get(MikroORM).em.fork().findOneOrFail<object>(Lesson, { id: 1 });
    await fixture.app.get(AttachmentService).load(lesson);
    return lesson;
  }

  async function storedKeys() {
    const entries = await readdir(fixture.folder, { recursive: true, withFileTypes: true });
    return entries.filter((entry) => entry.isFile()).map(({ name }) => name);
  }

  async function pathOf(contentType: string) {
    const { id } = (await variantRows()).find((row) => row.content_type === contentType);
    return join(fixture.folder, id.slice(0, 2), id);
  }

  async function expectStoredDownloads() {
    const before = await variantRows();
    expect(fixture.issued.downloads).toHaveLength(9);
    for (const { url, headers, sha256 } of fixture.issued.downloads) {
      const response = await fetch((await fixture.app.getUrl()) + url);
      expect(Object.fromEntries(response.headers)).toMatchObject(headers);
      expect(hash('sha256', Buffer.from(await response.arrayBuffer()))).toBe(sha256);
    }
    expect(await variantRows()).toEqual(before);
    expect(queue.jobs).toEqual([]);
  }

  return { fixture, queue, blobs, variantRows, loadLesson, storedKeys, pathOf, expectStoredDownloads };
}
