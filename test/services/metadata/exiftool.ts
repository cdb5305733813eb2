import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type AppSetup, createApp } from '../../support/app.js';

const SCRIPT: string = createRequire(import.meta.url)('exiftool-vendored.pl');

/** Every private value of the fixtures contains this word. */
export const SECRET_WORD = 'Quillfeather';
export const POSITION = [
  '-GPSLatitude=48.8584',
  '-GPSLatitudeRef=N',
  '-GPSLongitude=2.2945',
  '-GPSLongitudeRef=E',
];
export const PRIVATE = [
  ...POSITION,
  ...['Make', 'Artist', 'XMP:Creator'].map((tag) => `-${tag}=${SECRET_WORD}`),
];

async function exiftool(data: Buffer, parameters: string[]) {
  const folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const path = join(folder, 'file');
  try {
    await writeFile(path, data);
    const { stdout } = await promisify(execFile)('perl', [SCRIPT, '-m', ...parameters, path]);
    return { stdout, data: await readFile(path) };
  } finally {
    await rm(folder, { recursive: true });
  }
}

export async function tagged(data: Buffer | Promise<Buffer>, tags = PRIVATE) {
  return (await exiftool(await data, tags)).data;
}

/** Every tag of a file, one on each line. */
export async function listing(data: Buffer) {
  return (await exiftool(data, ['-a', '-u', '-ee', '-s2', '-G1', '--System:all'])).stdout;
}

/** Starts an app on a machine that has neither Perl nor ExifTool. */
export async function createAppWithoutExiftool(setup: AppSetup = {}) {
  const { PATH } = process.env;
  process.env.PATH = '';
  try {
    return await createApp(setup);
  } finally {
    process.env.PATH = PATH;
  }
}
