import { spawn } from 'node:child_process';
import { open, readFile, stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError, messageOf } from '../../common/errors.js';
import type { BlobFile } from '../blob-processor.js';
import { supervise } from '../children/supervise.js';
import { DecoderRun } from '../queue/decoder-run.js';
import { findExiftool, INSTALL_EXIFTOOL } from './find-exiftool.js';
import { parseTags, type Tag, TAG_FORMAT } from './tags.js';

/** Older versions cannot write WebP, and those before 12.24 run code that a file contains. */
const MIN_VERSION = 12.5;
const MAX_LISTING_BYTES = 32 * 1024 ** 2;
/** The empty name stops ExifTool from loading a user's settings, which are Perl code. */
const FIRST_PARAMETERS = ['-config', '', '-api', 'LargeFileSupport=1'];

type Input = Pick<BlobFile, 'path' | 'signal'>;

/** Runs ExifTool as a decoder. It does not use the Node wrapper, whose processes have no limits and outlive a run. */
@Injectable()
export class Exiftool {
  private readonly command = findExiftool();
  private hasGoodVersion = false;

  get isInstalled(): boolean {
    return this.command !== undefined;
  }

  /** Throws unless ExifTool starts and is new enough. */
  async checkVersion(signal: AbortSignal): Promise<void> {
    if (this.hasGoodVersion) return;
    const output = await this.run(['-ver'], signal).catch((cause: unknown) => {
      throw cause instanceof ActiveBlobError ? cause : notStarted(messageOf(cause));
    });
    const version = (await readFile(output, 'utf8')).trim();
    if (!(parseFloat(version) >= MIN_VERSION))
      throw notStarted(`version ${version} is older than ${MIN_VERSION.toFixed(2)}`);
    this.hasGoodVersion = true;
  }

  async read(file: Input, parameters: string[]): Promise<Tag[]> {
    const listing = await this.toFile(file, [...TAG_FORMAT, ...parameters]);
    if ((await stat(listing)).size > MAX_LISTING_BYTES)
      throw new Error('it has more than 32 MiB of metadata');
    return parseTags(await readFile(listing, 'utf8'));
  }

  /** Returns the path of a file with the standard output. The file is removed when the run ends. */
  async toFile({ path, signal }: Input, parameters: string[]): Promise<string> {
    await this.checkVersion(signal);
    // An absolute path cannot be taken for an option.
    return this.run([...parameters, resolve(path)], signal);
  }

  private async run(parameters: string[], signal: AbortSignal): Promise<string> {
    if (!this.command) throw notStarted('it is not installed');
    const [program, ...script] = this.command;
    const run = DecoderRun.of(signal);
    const path = await run.tempFile();
    await run.withMemory(0, async (watch) => {
      const output = await open(path, 'r+');
      try {
        await output.truncate();
        signal.throwIfAborted();
        const child = spawn(program, [...script, ...FIRST_PARAMETERS, ...parameters], {
          stdio: ['ignore', output.fd, 'pipe'],
          // Perl warns about a locale that is not installed.
          env: { ...process.env, LC_ALL: 'C' },
        });
        const { code, log } = await supervise(child, {
          name: 'ExifTool',
          signal,
          watch,
          notStarted: (cause) => notStarted(messageOf(cause)),
        });
        if (code !== 0) throw new Error(reasonIn(log));
      } finally {
        await output.close();
      }
    });
    return path;
  }
}

function reasonIn(log: string): string {
  const [, error] = /^Error: (.*?)(?: - .*)?$/m.exec(log) ?? [];
  return error ?? (log.trim() || 'ExifTool cannot read it');
}

function notStarted(reason: string): ActiveBlobError {
  const message = `ExifTool could not be started: ${reason}. To fix this, ${INSTALL_EXIFTOOL}.`;
  return new ActiveBlobError('decoder_unavailable', message);
}
