import base from '../jest.isolated.config.js';

export default {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/test/services'],
  testPathIgnorePatterns: ['/node_modules/'],
  globalSetup: '<rootDir>/test/services/support/global-setup.js',
  globalTeardown: '<rootDir>/test/services/support/global-teardown.js',
};
