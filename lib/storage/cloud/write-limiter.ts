import pLimit from 'p-limit';
import { within } from '../../common/deadline.js';

const MAX_CONCURRENT_WRITES = 8;
/** Smaller objects are in memory anyway. */
const SMALL_BYTES = 256 * 1024;

/** Limits concurrent writes, so that their buffers do not use too much memory together. */
export class WriteLimiter {
  private readonly limit = pLimit(MAX_CONCURRENT_WRITES);

  /** A write starts anyway after `maxWaitSeconds`, so that slow or stuck writes cannot block the others. */
  constructor(private readonly maxWaitSeconds: number) {}

  async run(size: number, write: () => Promise<void>): Promise<void> {
    if (size <= SMALL_BYTES) return write();
    let finish = (): void => undefined;
    const finished = new Promise<void>((resolve) => (finish = resolve));
    const turn = new Promise<void>((start) => {
      void this.limit(() => {
        start();
        return finished;
      });
    });
    await within(this.maxWaitSeconds, turn).catch(() => undefined);
    return write().finally(finish);
  }
}
