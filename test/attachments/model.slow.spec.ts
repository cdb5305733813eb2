import { test } from '@jest/globals';
import { expectToMatchModel } from './model.js';

test.each<{ title: string; scopes: (string | undefined)[]; numRuns: number; seed?: number }>([
  { title: 'without scopes', scopes: [undefined, undefined], numRuns: 15, seed: 2 },
  { title: 'in one scope', scopes: ['acme', 'acme'], numRuns: 10 },
  { title: 'in two scopes', scopes: ['acme', 'globex'], numRuns: 15 },
])(
  'attach, sync, detach, purge and rollback $title agree with a model of lists',
  ({ scopes, numRuns, seed }) => expectToMatchModel(scopes, { numRuns, seed }),
);
