import * as v from 'valibot';
import { optionsOf, seconds } from '../common/check.js';

/** Runs the sweep on a schedule, in one instance at a time. */
export interface SweepScheduleOptions {
  /** Seconds between sweeps, counted by the clock: 3,600 is on the hour, and 86,400 at midnight UTC. */
  every: number;
  /** Seconds for which an upload may wait to be attached. Default: 2 days, or `signedIdExpiresIn` if longer. */
  olderThan?: number;
  /** Seconds for which spool files and objects without a row are left alone. Default: 1 day. */
  strayOlderThan?: number;
}

export const sweepScheduleSchema = optionsOf({
  every: seconds,
  olderThan: v.optional(seconds),
  strayOlderThan: v.optional(seconds),
});
