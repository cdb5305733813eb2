import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

function find(name: string): string {
  if (process.env.TEST_SYSTEM_FFMPEG) return name;
  try {
    return createRequire(import.meta.url)(`@${name}-installer/${name}`).path;
  } catch {
    return name; // npm has no build for this platform
  }
}

/**
 * The static builds that npm installed. They are the same on every machine, and start ten times as fast as Debian's.
 * The service tests and the stack `system-ffmpeg` in test/versions use the system's programs.
 */
export const ffmpeg = { ffmpegPath: find('ffmpeg'), ffprobePath: find('ffprobe') };

/** Runs ffmpeg or ffprobe in a folder that holds `inputs`. Resolves to the file `output`, or else to what it prints. */
export async function runOn(
  program: string,
  command: string,
  inputs: Record<string, Uint8Array>,
  output?: string,
) {
  const cwd = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  try {
    for (const [name, data] of Object.entries(inputs)) await writeFile(join(cwd, name), data);
    const { stdout } = await promisify(execFile)(program, ['-v', 'error', ...command.split(/\s+/)], { cwd });
    return output ? await readFile(join(cwd, output)) : Buffer.from(stdout);
  } finally {
    await rm(cwd, { recursive: true });
  }
}

/** Runs ffmpeg, and resolves to the file that the command names last. */
export function encode(command: string, inputs: Record<string, Uint8Array> = {}) {
  return runOn(ffmpeg.ffmpegPath, command, inputs, command.split(/\s+/).at(-1));
}
