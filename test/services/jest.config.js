import base from '../jest.isolated.config.js';

export default {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/test/services'],
  testPathIgnorePatterns: ['/node_modules/'],
  // Each spec has its own buckets and database. Jest's default is one worker on two cores.
  maxWorkers: 2,
  globalSetup: '<rootDir>/test/services/support/global-setup.js',
  globalTeardown: '<rootDir>/test/services/support/global-teardown.js',
};
