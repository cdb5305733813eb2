import * as v from 'valibot';
import { scopeNamed } from '../blobs/scopes/scope.js';
import { STORAGE_URL_SECONDS } from '../blobs/storages.js';
import { callable, optionsOf, text } from '../common/check.js';
import type { UpkeepOptions } from './options.js';

export const DAY = 24 * 3600;

const AGE_HINT = 'use seconds, from 0 up to 100 years';
const age = v.pipe(v.number(AGE_HINT), v.minValue(0, AGE_HINT), v.maxValue(36_525 * DAY, AGE_HINT));
const flag = v.optional(v.boolean('use true or false'), false);

const scope = v.optional(
  v.pipe(
    v.union([v.string(), v.number()], 'use the name of a scope'),
    v.transform((name) => scopeNamed(name, '"scope"')),
  ),
);

const common = {
  dryRun: flag,
  onProgress: v.optional(callable<NonNullable<UpkeepOptions['onProgress']>>()),
  signal: v.optional(
    v.custom<AbortSignal>((signal) => 'throwIfAborted' in Object(signal), 'use an AbortSignal'),
  ),
};

export const sweepSchema = optionsOf({
  ...common,
  olderThan: v.optional(age),
  strayOlderThan: v.optional(age, DAY),
  force: flag,
});
export const purgeUnattachedSchema = optionsOf({ ...common, olderThan: age });
export const verifySchema = optionsOf({ ...common, storage: v.optional(text), scope });
export const migrateSchema = optionsOf({
  ...common,
  from: text,
  to: text,
  wait: v.optional(age, STORAGE_URL_SECONDS),
  allowPublic: flag,
  scope,
});
export const analyzeAllSchema = optionsOf({ ...common, again: flag });
export const makeVariantsSchema = optionsOf({ ...common, name: v.optional(text) });
export const dropVariantsSchema = optionsOf({ ...common, olderThan: v.optional(age, 0) });
