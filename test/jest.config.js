import { availableParallelism } from 'node:os';
import isolated from './jest.isolated.config.js';

export default {
  ...isolated,
  testPathIgnorePatterns: [...isolated.testPathIgnorePatterns, '\\.slow\\.spec\\.ts$'],
  // Loads the packages once for each worker, instead of once for each spec.
  testRunner: '<rootDir>/test/support/runner/run-spec.js',
  // One more than there are cores, because specs also wait. Too many would use up PostgreSQL's connections.
  maxWorkers: Math.min(availableParallelism() + 1, 6),
};
