import { execFile, spawnSync } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

function find(name: string): string {
  if (spawnSync(name, ['-version']).status === 0) return name;
  return createRequire(import.meta.url)(`@${name}-installer/${name}`).path;
}

/** The system's programs, or else the builds that npm installed. */
export const ffmpeg = { ffmpegPath: find('ffmpeg'), ffprobePath: find('ffprobe') };

/** Runs ffmpeg in a folder that holds `inputs`, and gives the file that the command names last. */
export async function encode(command: string, inputs: Record<string, Uint8Array> = {}) {
  const cwd = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const words = command.split(/\s+/);
  try {
    for (const [name, data] of Object.entries(inputs)) await writeFile(join(cwd, name), data);
    await promisify(execFile)(ffmpeg.ffmpegPath, ['-v', 'error', ...words], { cwd });
    return await readFile(join(cwd, words.at(-1)!));
  } finally {
    await rm(cwd, { recursive: true });
  }
}
