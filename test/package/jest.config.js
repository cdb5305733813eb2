import base from '../jest.isolated.config.js';

export default {
  ...base,
  rootDir: '../..',
  roots: ['<rootDir>/test/package'],
  testPathIgnorePatterns: [],
  // Both specs build into dist/, and one would read a file that the other is writing.
  maxWorkers: 1,
  // Each app is installed from the registry first.
  testTimeout: 1_200_000,
};
