import { createRequire } from 'node:module';
import { ActiveBlobError } from '../../common/errors.js';
import { findSandboxProgram } from '../../processors/sandbox/sandbox-program.js';

/** Each is imported where it is used, so that a missing one is reported here and not by Node's loader. */
const PEERS = ['@e965/xlsx', 'htmlparser2', 'papaparse', 'yauzl'];

export function requirePeers(): void {
  // A bundle contains its packages, so it cannot look them up.
  if (!findSandboxProgram()) return;
  const missing = PEERS.filter((name) => !isInstalled(name));
  if (missing.length > 0)
    throw new ActiveBlobError(
      'misconfigured',
      `nestjs-activeblob/documents needs more packages: npm install ${missing.join(' ')}`,
    );
}

function isInstalled(name: string): boolean {
  try {
    createRequire(import.meta.url).resolve(name);
    return true;
  } catch {
    return false;
  }
}
