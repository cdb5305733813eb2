// Jest gives each spec a new VM context, where it loads Nest, MikroORM and the library again. That took most of
// the suite's time. This `testRunner` lets jest-circus run the spec in the worker's own context, so Node loads
// each package once. Files under test/ are still loaded anew for each spec.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ModernFakeTimers } from '@jest/fake-timers';
import { ModuleMocker } from 'jest-mock';
import { importSpec } from './import-spec.js';

const require = createRequire(import.meta.url);
const runWithCircus = require('jest-circus/runner').default;

process.env.TEST_SHARED_CONTEXT = 'yes';
// The child processes that specs start then reuse each other's compiled code.
process.env.NODE_COMPILE_CACHE ??= join(import.meta.dirname, '../../../node_modules/.cache/compiled');

export default async function runSpec(globalConfig, config, _environment, vmRuntime, path, sendMessage) {
  if (globalConfig.collectCoverage) throw new Error('For coverage, use test/jest.isolated.config.js.');
  const jest = createJestObject(config);
  let globals;
  const runtime = {
    requireInternalModule: loadCircus,
    requireModule: require,
    setGlobalsForRuntime: (given) => (globals = { ...given, jest }),
    unstable_shouldLoadAsEsm: () => true,
    unstable_importModule: (file) =>
      importSpec(file, { config, globals, sourceMaps: vmRuntime.getSourceMaps() }),
    enterTestCode() {},
    leaveTestCode() {},
  };

  const env = { ...process.env };
  try {
    return await runWithCircus(globalConfig, config, { global: globalThis }, runtime, path, sendMessage);
  } finally {
    jest.restoreAllMocks();
    jest.useRealTimers();
    for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
    Object.assign(process.env, env);
  }
}

/** jest-circus keeps the state of one spec in its module and in a global, so each spec needs a new copy. */
function loadCircus(path) {
  delete require.cache[path];
  delete globalThis[Symbol.for('EVENT_HANDLERS')];
  return require(path);
}

/** The mock functions and fake timers of `jest`. Modules cannot be mocked, since specs share them. */
function createJestObject(config) {
  const methodsOf = (object, names) => names.map((name) => [name, object[name].bind(object)]);
  return Object.fromEntries([
    ...methodsOf(new ModuleMocker(globalThis), [
      'fn',
      'spyOn',
      'mocked',
      'replaceProperty',
      'clearAllMocks',
      'resetAllMocks',
      'restoreAllMocks',
    ]),
    ...methodsOf(new ModernFakeTimers({ global: globalThis, config }), [
      'useFakeTimers',
      'useRealTimers',
      'advanceTimersByTime',
      'advanceTimersByTimeAsync',
      'setSystemTime',
    ]),
  ]);
}
