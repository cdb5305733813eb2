import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** Returns the path of the child process's program, or `undefined` if this package was bundled without it. */
export function findSandboxProgram(): string | undefined {
  try {
    const url = new URL('./sandbox-main.js', import.meta.url);
    // webpack and rspack copy this one file to their output, without the files that it imports.
    const isInPackage = url.pathname.endsWith('/processors/sandbox/sandbox-main.js');
    return isInPackage && existsSync(url) ? fileURLToPath(url) : undefined;
  } catch {
    // A CommonJS bundle has no `import.meta.url`.
    return undefined;
  }
}
