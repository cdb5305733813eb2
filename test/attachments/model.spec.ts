import { test } from '@jest/globals';
import { expectToMatchModel } from './model.js';

test('attach, sync, detach, purge and rollback agree with a model of lists', () =>
  expectToMatchModel([undefined, undefined], { numRuns: 25 }));
