import { registerHooks } from 'node:module';

// The tests' fixtures are TypeScript, and import each other as .js.
registerHooks({
  resolve: (name, context, next) =>
    next(context.parentURL?.endsWith('.ts') ? name.replace(/^(\..*)\.js$/, '$1.ts') : name, context),
});

/** Imports a file of the tests. `path` starts at `test/`. */
export function importFixtures(path) {
  return import(`../${path}`);
}
