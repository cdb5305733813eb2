import { type ChildProcess, spawn } from 'node:child_process';
import { Injectable, Logger } from '@nestjs/common';
import { ActiveBlobError, messageOf } from '../../common/errors.js';
import { findProgram } from '../children/find-program.js';
import { supervise } from '../children/supervise.js';
import { endedBy } from '../decoder-errors.js';
import { ProcessorSettings } from '../processor-settings.js';
import { DecoderRun } from '../queue/decoder-run.js';

type Program = 'ffmpeg' | 'ffprobe';

const MAX_OUTPUT_BYTES = 32 * 1024 ** 2;

/** Finds ffmpeg and ffprobe, and runs them so that they can be killed. */
@Injectable()
export class Programs {
  private found?: Record<Program, string | undefined>;
  private warned = false;

  constructor(private readonly settings: ProcessorSettings) {}

  /** What to install, if either program is missing. */
  get whyUnavailable(): string | undefined {
    const missing = (['ffmpeg', 'ffprobe'] as const).filter((program) => this.pathOf(program) === undefined);
    if (missing.length === 0) return undefined;
    const options = missing.map((program) => `"ffmpeg.${program}Path"`).join(' and ');
    return `${missing.join(' and ')} could not be found. Install ffmpeg, or set ${options}.`;
  }

  /** Resolves to what the program wrote to its standard output. `bytes` is an estimate of the memory that it needs. */
  async run(program: Program, parameters: string[], signal: AbortSignal, bytes = 0): Promise<Buffer> {
    return (await this.runWithLog(program, parameters, signal, bytes)).output;
  }

  /** Like `run`, but also returns the start of the program's log. */
  async runWithLog(
    program: Program,
    parameters: string[],
    signal: AbortSignal,
    bytes = 0,
  ): Promise<{ output: Buffer; log: string }> {
    const chunks: Buffer[] = [];
    let size = 0;
    const log = await this.stream(
      program,
      parameters,
      signal,
      (chunk) => {
        size += chunk.length;
        if (size > MAX_OUTPUT_BYTES) throw new Error(`${program} wrote more than 32 MiB of output`);
        chunks.push(chunk);
      },
      bytes,
    );
    return { output: Buffer.concat(chunks), log };
  }

  /**
   * Passes the standard output to `take`, and kills the program if `take` throws. Resolves to the start of the
   * log.
   */
  async stream(
    program: Program,
    parameters: string[],
    signal: AbortSignal,
    take: (chunk: Buffer) => void,
    bytes = 0,
  ): Promise<string> {
    let taken = 0;
    return DecoderRun.of(signal).withMemory(bytes, (watch) => {
      // A program that starts again with more memory repeats its output.
      let position = 0;
      return this.spawn(program, parameters, signal, watch, (chunk) => {
        position += chunk.length;
        if (position > taken) take(chunk.subarray(taken - position));
        taken = Math.max(taken, position);
      });
    });
  }

  private async spawn(
    program: Program,
    parameters: string[],
    signal: AbortSignal,
    watch: (child: ChildProcess) => void,
    take: (chunk: Buffer) => void,
  ): Promise<string> {
    signal.throwIfAborted();
    const path = this.pathOf(program);
    if (path === undefined) throw this.missing();
    // Static builds crash when they convert the names in a transport stream with the system's iconv modules.
    // Setting GCONV_PATH stops glibc from finding those modules through its cache.
    const env = { GCONV_PATH: '', ...process.env };
    const child = spawn(path, ['-v', 'error', ...parameters], { env, stdio: ['ignore', 'pipe', 'pipe'] });
    const notStarted = (cause: unknown): Error =>
      new ActiveBlobError('decoder_unavailable', `${program} could not be started: ${messageOf(cause)}`, {
        cause,
      });
    const { code, log } = await supervise(child, { name: program, signal, watch, notStarted, take });
    // ffmpeg catches SIGINT and SIGTERM, and then exits with 255. Newer versions also use that code for EPERM.
    if (code === 255 && !log.includes('not permitted')) throw endedBy(program, 'SIGTERM');
    // Older versions exit with 0 although they could not finish the file.
    if (log.includes('No space left on device')) throw new Error('ENOSPC');
    if (code !== 0) throw new Error(firstLine(log) || `${program} failed (${code})`);
    return log;
  }

  private pathOf(program: Program): string | undefined {
    const { ffmpegPath = 'ffmpeg', ffprobePath = 'ffprobe' } = this.settings.ffmpeg;
    this.found ??= { ffmpeg: findProgram(ffmpegPath), ffprobe: findProgram(ffprobePath) };
    return this.found[program];
  }

  private missing(): ActiveBlobError {
    const message = this.whyUnavailable ?? '';
    if (!this.warned) {
      new Logger('ActiveBlob').warn(`Video, audio and BMP files get no metadata or previews: ${message}`);
    }
    this.warned = true;
    return new ActiveBlobError('decoder_unavailable', message);
  }
}

function firstLine(log: string): string | undefined {
  return log
    .slice(0, 1000)
    .replace(/\[[^\]]* @ \w+\] /g, '')
    .split(/\r?\n/)[0];
}
