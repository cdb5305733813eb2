import { createHash } from 'node:crypto';
import { addAbortSignal } from 'node:stream';
import { Injectable } from '@nestjs/common';
import { Spool } from '../../blobs/ingest/spool.js';
import { withStoredHeaders } from '../../blobs/stored-headers.js';
import { ActiveBlobError, hasCode } from '../../common/errors.js';
import type { BlobStorage } from '../../storage/blob-storage.js';
import { UpkeepSettings } from '../upkeep-settings.js';
import type { ObjectRow } from './object.queries.js';

type Condition = 'good' | 'missing' | 'corrupt';

/** Reads a whole copy and checks it. Throws if the copy cannot be read, because its condition is then unknown. */
export async function inspect(
  place: BlobStorage,
  object: ObjectRow,
  signal?: AbortSignal,
  keep?: Spool,
): Promise<Condition> {
  const hash = createHash('sha256');
  let size = 0;
  try {
    const stream = await place.get(object.key);
    for await (const chunk of (signal
      ? addAbortSignal(signal, stream)
      : stream) as AsyncIterable<Uint8Array>) {
      size += chunk.length;
      if (size > object.size) return 'corrupt';
      hash.update(chunk);
      await keep?.append(chunk);
    }
  } catch (error) {
    if (hasCode(error, 'object_missing')) return 'missing';
    throw error;
  }
  return size === object.size && (object.sha256 === null || hash.digest('hex') === object.sha256)
    ? 'good'
    : 'corrupt';
}

/** Copies objects between storages, and checks by SHA-256 both what it read and what it wrote. */
@Injectable()
export class Copier {
  constructor(private readonly settings: UpkeepSettings) {}

  /** Copies from the first good source to each target that has no good copy. Returns false if no source is good. */
  async copy(
    object: ObjectRow,
    sources: BlobStorage[],
    targets: BlobStorage[],
    signal?: AbortSignal,
  ): Promise<boolean> {
    const unreadable: unknown[] = [];
    for (const source of sources) {
      const spool = new Spool(this.settings.tempDir);
      try {
        const condition = await inspect(source, object, signal, spool).catch((error: unknown) => {
          unreadable.push(error);
        });
        if (condition !== 'good') continue;
        const { sha256 } = await spool.finish();
        for (const target of targets) await write(target, { ...object, sha256 }, spool, signal);
        return true;
      } finally {
        await spool.dispose();
      }
    }
    if (unreadable.length > 0) throw unreadable[0];
    return false;
  }
}

async function write(
  target: BlobStorage,
  object: ObjectRow,
  spool: Spool,
  signal?: AbortSignal,
): Promise<void> {
  if ((await inspect(target, object, signal)) === 'good') return;
  const copy = await withStoredHeaders(target, spool.toObject(object.contentType));
  // Leaving out the path prevents a hard link. Two files that share an inode would be only one copy.
  await target.put(object.key, { ...copy, path: undefined });
  const written = await inspect(target, object, signal);
  if (written === 'good') return;
  await target.delete(object.key);
  throw new ActiveBlobError(
    'storage_failed',
    `The copy of ${object.key} was ${written} when it was read back.`,
  );
}
