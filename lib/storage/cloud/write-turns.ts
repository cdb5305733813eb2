import pLimit from 'p-limit';
import { within } from '../deadline.js';

const WRITES_AT_ONCE = 8;
/** Smaller objects are in memory anyway. */
const SMALL_BYTES = 256 * 1024;

/** Makes a burst of writes take turns, so that their buffers do not add up. */
export class WriteTurns {
  private readonly limit = pLimit(WRITES_AT_ONCE);

  /** After `patience` seconds a write goes ahead without a turn: long or stuck ones must not hold up the rest. */
  constructor(private readonly patience: number) {}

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
    await within(this.patience, turn).catch(() => undefined);
    return write().finally(finish);
  }
}
