import { Injectable, Logger } from '@nestjs/common';
import { messageOf } from '../../common/errors.js';
import { Locks } from '../locks.js';
import { DAY } from '../options.schema.js';
import { Runs } from '../runs.js';
import { sleepUntil } from '../sleep.js';
import type { SweepScheduleOptions } from '../sweep-schedule-options.js';
import { UpkeepSettings } from '../upkeep-settings.js';
import { Sweeper } from './sweeper.js';

/** Runs the sweep on the schedule that the option `sweep` sets. */
@Injectable()
export class SweepSchedule {
  private readonly logger = new Logger('ActiveBlob');
  private readonly stopping = new AbortController();
  private running?: Promise<void>;

  constructor(
    private readonly settings: UpkeepSettings,
    private readonly runs: Runs,
    private readonly locks: Locks,
    private readonly sweeper: Sweeper,
  ) {}

  start(): void {
    if (this.settings.sweep) this.running ??= this.repeat(this.settings.sweep);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
  }

  private async repeat({ every, olderThan, strayOlderThan = DAY }: SweepScheduleOptions): Promise<void> {
    const { signal } = this.stopping;
    const period = every * 1000;
    for (;;) {
      try {
        // The schedule follows the clock, not the start-up time. A restart therefore delays no sweep, and all instances
        // compete for the same one.
        await sleepUntil((Math.floor(Date.now() / period) + 1) * period, { signal, ref: false });
        const { counts, failed } = await this.runs.start({ signal }, async (run) => ({
          counts: await this.locks.ifFree('sweep', run, () =>
            this.sweeper.sweep(run, { olderThan, strayOlderThan, force: false }),
          ),
        }));
        if (counts) this.logger.log(`Swept: ${JSON.stringify({ ...counts, failed })}`);
      } catch (error) {
        if (!signal.aborted) this.logger.error(`The scheduled sweep failed: ${messageOf(error)}`);
      }
      if (signal.aborted) return;
    }
  }
}
