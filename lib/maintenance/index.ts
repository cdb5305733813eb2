export type { SweepScheduleOptions } from './sweep-schedule-options.js';
