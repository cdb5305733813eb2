import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { inCheckout } from './install-app.js';

test('the public API is that of api-report.txt (if the change is meant, run: npm run api:report)', async () => {
  await inCheckout('npm', 'run', '--silent', 'build');
  const committed = readFileSync(new URL('api-report.txt', import.meta.url), 'utf8');
  expect(await inCheckout('node', 'scripts/api-report.mjs')).toBe(committed.replaceAll('\r\n', '\n').trim());
});
