import { existsSync, readFileSync } from 'node:fs';
import { registerHooks } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { createScriptTransformer } from '@jest/transform';

const TEST_FOLDER = new URL('../../', import.meta.url).href;
const TRANSFORM_OPTIONS = { instrument: false, supportsStaticESM: true, supportsDynamicImport: true };

/** The spec that runs now. */
export let current;
let count = 0;

/** Imports a spec. Each spec adds its own query to the URLs of files under test/, and so gets new copies of them. */
export async function importSpec(path, { config, globals, sourceMaps }) {
  const transformer = await createScriptTransformer(config);
  current = { query: `?spec=${++count}`, transformer, globals, sourceMaps };
  await import(pathToFileURL(path).href + current.query);
}

const isTestFile = (url) =>
  url.startsWith(TEST_FOLDER) && !url.includes('/node_modules/', TEST_FOLDER.length);

registerHooks({
  resolve(specifier, context, next) {
    if (!context.parentURL?.includes('?spec=')) return next(specifier, context);
    const { search } = new URL(context.parentURL);
    if (specifier === '@jest/globals') return { url: `jest:globals${search}`, shortCircuit: true };
    if (!specifier.startsWith('.')) return next(specifier, context);

    const source = new URL(specifier.replace(/\.js$/, '.ts'), context.parentURL);
    const { url } = next(existsSync(source) ? source.href : specifier, context);
    return { url: isTestFile(url) ? url + search : url, shortCircuit: true };
  },

  load(url, context, next) {
    if (url.startsWith('jest:globals')) {
      const source = `import { current } from ${JSON.stringify(import.meta.url)};
        export const { ${Object.keys(current.globals).join(', ')} } = current.globals;`;
      return { format: 'module', source, shortCircuit: true };
    }
    if (!url.includes('.ts?spec=')) return next(url, context);

    const path = fileURLToPath(url);
    const result = current.transformer.transformSource(path, readFileSync(path, 'utf8'), TRANSFORM_OPTIONS);
    current.sourceMaps.set(url, result.sourceMapPath);
    return { format: 'module', source: result.code, shortCircuit: true };
  },
});
