// The part of Vitest that a tutorial's tests may import, with Jest's `expect`.
export { expect } from 'expect';

let file;

export const beforeEach = (hook) => file.before.push(hook);
export const afterEach = (hook) => file.after.push(hook);
export const test = (name, run) => file.tests.push({ name, run });

export async function runFile(load) {
  file = { before: [], after: [], tests: [] };
  await load();
  const results = [];
  for (const { name, run } of file.tests) {
    try {
      for (const hook of file.before) await hook();
      await run();
      results.push({ name });
    } catch (error) {
      results.push({ name, error: error.stack });
    }
    for (const hook of file.after) await hook();
  }
  return results;
}
