import { execFile, type ExecFileException } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { endedBy } from '../decoder-queue.js';
import { ProcessorSettings } from '../processor-settings.js';

type Program = 'ffmpeg' | 'ffprobe';

const MOST_OUTPUT_BYTES = 2 ** 30;

/** Finds ffmpeg and ffprobe, and runs them so that they can be killed. */
@Injectable()
export class Programs {
  private found?: Record<Program, string | undefined>;
  private warned = false;

  constructor(private readonly settings: ProcessorSettings) {}

  /** What to install, if either program is missing. */
  get obstacle(): string | undefined {
    const missing = (['ffmpeg', 'ffprobe'] as const).filter((program) => this.pathOf(program) === undefined);
    if (missing.length === 0) return undefined;
    const options = missing.map((program) => `"ffmpeg.${program}Path"`).join(' and ');
    return `${missing.join(' and ')} could not be found. Install ffmpeg, or set ${options}.`;
  }

  /** Resolves to what the program wrote to its standard output. */
  async run(program: Program, parameters: string[], signal: AbortSignal): Promise<Buffer> {
    signal.throwIfAborted();
    const path = this.pathOf(program);
    if (path === undefined) throw this.missing();
    // Static builds crash on a transport stream's names if glibc's cache leads them to the system's iconv modules.
    const env = { GCONV_PATH: '', ...process.env };
    const options = { encoding: 'buffer', maxBuffer: MOST_OUTPUT_BYTES, env } as const;
    return new Promise((succeed, fail) => {
      // With its own `signal` option, execFile sends SIGTERM, which a stuck ffmpeg only takes note of.
      const kill = (): void => void child.kill('SIGKILL');
      const child = execFile(path, ['-v', 'error', ...parameters], options, (error, output, log) => {
        signal.removeEventListener('abort', kill);
        if (error) fail(explain(program, error, log));
        else succeed(output);
      });
      signal.addEventListener('abort', kill);
      child.stdin?.end();
    });
  }

  private pathOf(program: Program): string | undefined {
    const { ffmpegPath = 'ffmpeg', ffprobePath = 'ffprobe' } = this.settings.ffmpeg;
    this.found ??= { ffmpeg: findProgram(ffmpegPath), ffprobe: findProgram(ffprobePath) };
    return this.found[program];
  }

  private missing(): ActiveBlobError {
    const message = this.obstacle ?? '';
    if (!this.warned) {
      new Logger('ActiveBlob').warn(`Video, audio and BMP files get no metadata or previews: ${message}`);
    }
    this.warned = true;
    return new ActiveBlobError('decoder_unavailable', message);
  }
}

function explain(program: Program, error: ExecFileException, log: Buffer): Error {
  if (error.syscall?.startsWith('spawn')) {
    return new ActiveBlobError('decoder_unavailable', `${program} could not be started: ${error.message}`, {
      cause: error,
    });
  }
  if (error.signal) return endedBy(program, error.signal);
  const [firstLine] = log
    .toString('utf8', 0, 1000)
    .replace(/\[[^\]]* @ \w+\] /g, '')
    .split(/\r?\n/);
  return new Error(firstLine || `${program} failed (${String(error.code)})`);
}

function findProgram(name: string): string | undefined {
  const folders = basename(name) === name ? (process.env.PATH ?? '').split(delimiter).filter(Boolean) : ['.'];
  const endings = process.platform === 'win32' ? ['.exe', ''] : [''];
  return folders.flatMap((folder) => endings.map((ending) => resolve(folder, name + ending))).find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
