import { accessSync, constants, readdirSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, delimiter, dirname, join, resolve } from 'node:path';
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
  const candidates =
    sofficePath === undefined
      ? [...placesOf('soffice'), ...placesOf('libreoffice'), ...usualPlaces()]
      : placesOf(sofficePath);
  const found = candidates.find(isProgram);
  if (found === undefined) return {};

  // `soffice` only starts `soffice.bin`. If that is started directly, its memory can be watched.
  const folder = dirname(realpathSync(found));
  const binary = join(folder, 'soffice.bin');
  // Nobody knows which files a wrapper needs, such as that of Snap or Flatpak. So it runs without Landlock.
  if (!isProgram(binary)) return { program: found };
  return { program: binary, landlock: Landlock.find(placesOf('perl').find(isProgram), dirname(folder)) };
}

function placesOf(name: string): string[] {
  const folders = basename(name) === name ? (process.env.PATH ?? '').split(delimiter).filter(Boolean) : ['.'];
  const endings = process.platform === 'win32' ? ['.exe', ''] : [''];
  return folders.flatMap((folder) => endings.map((ending) => resolve(folder, name + ending)));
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

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
