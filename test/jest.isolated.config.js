// Jest's own runner, which gives each spec a VM context. It is slower, but supports --coverage and Node 20.
// Tests run against the built package, so that workers and child processes load what users load.
export default {
  rootDir: '..',
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/test/(services|package)/'],
  modulePathIgnorePatterns: ['<rootDir>/test/versions/[^/]+/'],
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: { '\\.ts$': ['ts-jest', { useESM: true, tsconfig: '<rootDir>/test/tsconfig.json' }] },
  globalSetup: '<rootDir>/test/support/global-setup.js',
  globalTeardown: '<rootDir>/test/support/global-teardown.js',
  injectGlobals: false,
  testTimeout: 120_000,
  // On a busy machine, a worker may need more than the default half second to exit. Also, @tus/server keeps a timer of
  // three seconds when a request takes over another's upload.
  workerGracefulExitTimeout: 5000,
};
