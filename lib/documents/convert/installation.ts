import { readdirSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { findProgram } from '../../processors/children/find-program.js';
import { Landlock } from './landlock.js';

export const INSTALLATION = Symbol('activeblob:libreoffice');

/** `program` is missing if LibreOffice was not found or is turned off. */
export interface Installation {
  program?: string;
  landlock?: Landlock;
  isTurnedOff?: boolean;
}

export function findInstallation(sofficePath?: string | false): Installation {
  if (sofficePath === false) return { isTurnedOff: true };
  const candidates = sofficePath === undefined ? ['soffice', 'libreoffice', ...usualPlaces()] : [sofficePath];
  const found = candidates.map(findProgram).find((path) => path !== undefined);
  if (found === undefined) return {};

  // `soffice` only starts `soffice.bin`. If that is started directly, its memory can be watched.
  const folder = dirname(realpathSync(found));
  const binary = join(folder, 'soffice.bin');
  // Nobody knows which files a wrapper needs, such as that of Snap or Flatpak. So it runs without Landlock.
  if (!findProgram(binary)) return { program: found };
  return { program: binary, landlock: Landlock.find(findProgram('perl'), dirname(folder)) };
}

function usualPlaces(): string[] {
  if (process.platform === 'darwin')
    return ['/', homedir()].map((root) => join(root, 'Applications/LibreOffice.app/Contents/MacOS/soffice'));
  if (process.platform === 'win32')
    return [process.env.ProgramFiles, process.env['ProgramFiles(x86)']].flatMap((root) =>
      root ? [join(root, 'LibreOffice/program/soffice.exe')] : [],
    );
  const downloaded = namesIn('/opt').filter((name) => name.startsWith('libreoffice'));
  return ['/usr/lib/libreoffice', '/usr/lib64/libreoffice', ...downloaded.map((name) => `/opt/${name}`)].map(
    (root) => `${root}/program/soffice`,
  );
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
