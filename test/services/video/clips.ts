import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach } from '@jest/globals';
import { runOn } from '../../support/ffmpeg.js';

const installed = (name: string): string => createRequire(import.meta.url)(`@${name}-installer/${name}`).path;

/** The old static builds that npm installs. They start much faster than the system's. */
export const NPM_BUILD = { ffmpegPath: installed('ffmpeg'), ffprobePath: installed('ffprobe') };

export const PICTURE = '-f lavfi -i testsrc2=d=1:s=64x48:r=10';
export const TONE = '-f lavfi -i sine=d=1';
export const H264 = '-c:v libx264 -pix_fmt yuv420p';

/** The file that the command names last. It is always made by the same build, whichever build is under test. */
export function clip(command: string, inputs: Record<string, Uint8Array> = {}) {
  return runOn(NPM_BUILD.ffmpegPath, command, inputs, command.split(/\s+/).at(-1));
}

export async function probe(file: Uint8Array) {
  const json = await runOn(NPM_BUILD.ffprobePath, '-show_streams -show_format -of json file', { file });
  const { streams, format } = JSON.parse(json.toString()) as { streams: any[]; format: any };
  const [video, audio] = ['video', 'audio'].map((type) =>
    streams.find((stream) => stream.codec_type === type),
  );
  return { streams, video, audio, duration: Number(format.duration) };
}

/** An ffmpeg whose transcodes are counted, and wait between `hold` and `release`. */
export async function useHeldFfmpeg() {
  const folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const [ffmpegPath, held, failing, log] = ['ffmpeg', 'held', 'failing', 'log'].map((name) =>
    join(folder, name),
  );
  const script = `#!/bin/sh
    case "$*" in *faststart*) echo $$ >> '${log}'; while [ -e '${held}' ]; do sleep 0.05; done;; esac
    case "$*" in *copy*faststart*) [ -e '${failing}' ] && exit 1;; esac
    exec '${NPM_BUILD.ffmpegPath}' "$@"`;
  await writeFile(ffmpegPath, script, { mode: 0o755 });
  await writeFile(log, '');
  const release = () => rm(held, { force: true });
  afterEach(() => Promise.all([release(), rm(failing, { force: true }), writeFile(log, '')]));
  afterAll(() => rm(folder, { recursive: true }));
  return {
    ffmpeg: { ...NPM_BUILD, ffmpegPath },
    hold: () => writeFile(held, ''),
    release,
    /** From now on, a transcode that copies a track fails. */
    failCopies: () => writeFile(failing, ''),
    /** The process ids of the transcodes that this test has started. */
    started: async () => (await readFile(log, 'utf8')).split('\n').filter(Boolean).map(Number),
  };
}
