import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { findProgram } from '../children/find-program.js';

const IS_WINDOWS = process.platform === 'win32';
const PEER = IS_WINDOWS ? 'exiftool-vendored.exe' : 'exiftool-vendored.pl';

export const INSTALL_EXIFTOOL = `npm install ${PEER}${IS_WINDOWS ? '' : ' (it needs Perl)'}, or put exiftool on the PATH`;

/** Returns the program and its first parameters. The optional peer is preferred to the system's ExifTool. */
export function findExiftool(): [string, ...string[]] | undefined {
  const peer = pathOfPeer();
  if (peer && IS_WINDOWS) return [peer];
  const perl = peer && findProgram('perl');
  if (peer && perl) return [perl, peer];
  const system = findProgram('exiftool');
  return system ? [system] : undefined;
}

function pathOfPeer(): string | undefined {
  try {
    // The package exports the path of its program. In a bundle, that path may lead nowhere.
    const path = createRequire(import.meta.url)(PEER) as string;
    return existsSync(path) ? path : undefined;
  } catch {
    return undefined;
  }
}
