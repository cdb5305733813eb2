import { createRequire } from 'node:module';
import { findSandboxProgram } from './sandbox/sandbox-program.js';

/** Always false in a bundle, which may not find an installed package. The sandbox then reports the real cause. */
export function isPeerMissing(name: string): boolean {
  try {
    createRequire(import.meta.url).resolve(name);
    return false;
  } catch {
    return Boolean(findSandboxProgram());
  }
}
