import * as v from 'valibot';
import { optionsOf, seconds } from '../common/check.js';

/** Runs the sweep on a schedule, in one instance at a time. */
export interface SweepScheduleOptions {
  /** Seconds between sweeps. */
  every: number;
  /** Seconds for which an upload may wait to be attached. Default: 2 days. */
  olderThan?: number;
}

export const sweepScheduleSchema = optionsOf({ every: seconds, olderThan: v.optional(seconds) });
