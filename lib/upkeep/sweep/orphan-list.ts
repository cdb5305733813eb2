import { lookUpIn, merge } from '../lists/merge.js';
import type { SortedList } from '../lists/sorted-list.js';
import type { Orphan } from './orphan.queries.js';

/** Orphans, in the order of their blobs' ids. */
export class OrphanList implements AsyncIterable<Orphan> {
  /** @param detached The blobs that an orphan of any record type detaches. The lists of all types share it. */
  constructor(
    private readonly lines: SortedList,
    private readonly detached: SortedList,
  ) {}

  get size(): number {
    return this.lines.size;
  }

  async add(orphans: Orphan[]): Promise<void> {
    await this.lines.add(orphans.map((orphan) => `${orphan.blobId} ${JSON.stringify(orphan)}`));
    await this.detached.add(orphans.filter(({ purges }) => !purges).map(({ blobId }) => blobId));
  }

  /** If any orphan detaches a blob, the blob is kept, even if an orphan in another batch would purge it. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Orphan> {
    const isDetached = lookUpIn(this.detached);
    for await (const line of this.lines) {
      const orphan = JSON.parse(line.slice(line.indexOf(' '))) as Orphan;
      yield { ...orphan, purges: !(await isDetached(orphan.blobId)) };
    }
  }
}

/** What the removal of its orphans would do to a blob. */
interface OrphanedBlob {
  id: string;
  orphans: number;
  /** False if it has no orphans, or if one of them detaches it. */
  purges: boolean;
}

/** One entry for each blob that has orphans or is among `otherIds`, which must be sorted. */
export async function* groupByBlob(
  lists: OrphanList[],
  otherIds: AsyncIterable<string>,
): AsyncGenerator<OrphanedBlob> {
  let blob: OrphanedBlob | undefined;
  for await (const line of merge([otherIds, ...lists.map(blobLinesOf)])) {
    const [id = '', effect] = line.split(' ');
    if (blob?.id !== id) {
      if (blob) yield blob;
      blob = { id, orphans: 0, purges: false };
    }
    if (effect) blob.orphans++;
    if (effect === 'purge') blob.purges = true;
  }
  if (blob) yield blob;
}

async function* blobLinesOf(list: OrphanList): AsyncGenerator<string> {
  for await (const { blobId, purges } of list) yield `${blobId} ${purges ? 'purge' : 'detach'}`;
}
