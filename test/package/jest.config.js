import base from '../jest.isolated.config.js';

export default {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/test/package'],
  testPathIgnorePatterns: [],
  // Each app is installed from the registry first.
  testTimeout: 1_200_000,
};
