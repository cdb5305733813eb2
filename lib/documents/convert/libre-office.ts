import { existsSync } from 'node:fs';
import { copyFile, rm } from 'node:fs/promises';
import { Inject, Injectable, Logger, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import type { TempFile } from '../../common/temp-file.js';
import type { BlobFile } from '../../processors/blob-processor.js';
import { closing } from '../../processors/decoder-errors.js';
import { DecoderQueue, type LocalFile } from '../../processors/decoder-queue.js';
import { ProcessorSettings } from '../../processors/processor-settings.js';
import type { Caller } from '../../processors/queue/caller.js';
import { DecoderRun } from '../../processors/queue/decoder-run.js';
import { filtersOf } from './filters.js';
import { INSTALLATION, type Installation } from './installation.js';
import { runOffice } from './office-process.js';
import { writeProfile } from './profile.js';
import { WorkFolder } from './work-folder.js';

const MISSING = 'LibreOffice could not be found. Install it, or set "sofficePath".';

/** Converts documents to PDF, in the decoder queue. */
@Injectable()
export class LibreOffice implements OnModuleInit, OnApplicationShutdown {
  private readonly running = new Map<AbortSignal, Promise<unknown>>();

  constructor(
    @Inject(INSTALLATION) private readonly installation: Installation,
    private readonly settings: ProcessorSettings,
    private readonly queue: DecoderQueue,
  ) {}

  onModuleInit(): void {
    const { program, isTurnedOff } = this.installation;
    if (!program && !isTurnedOff)
      new Logger('ActiveBlob').warn(
        `Only documents that contain a picture of themselves get previews: ${MISSING}`,
      );
  }

  /** Resolves when the processes have ended and their folders are removed. */
  async onApplicationShutdown(): Promise<void> {
    for (const signal of this.running.keys()) DecoderRun.of(signal).abort(closing());
    await Promise.allSettled(this.running.values());
  }

  /** Why documents of this type are not converted, if they are not. */
  whyNotConverted(contentType: string): string | undefined {
    const { program, landlock, isTurnedOff } = this.installation;
    const filters = filtersOf(contentType);
    if (!filters) return `Pages of this format (${contentType}) cannot be drawn.`;
    if (!program) return isTurnedOff ? 'LibreOffice is turned off.' : MISSING;
    if (filters.needsLandlock && !landlock)
      return `LibreOffice gets this format (${contentType}) only on Linux with Landlock and Perl.`;
    return undefined;
  }

  /** The caller must remove the returned file. */
  toPdf(document: LocalFile, caller: Caller): Promise<TempFile> {
    return this.queue.run(
      document,
      (file) => {
        const converting = this.inWorkFolder(file).finally(() => this.running.delete(file.signal));
        this.running.set(file.signal, converting);
        return converting;
      },
      caller,
    );
  }

  private async inWorkFolder(file: BlobFile): Promise<TempFile> {
    const run = DecoderRun.of(file.signal);
    const path = await run.tempFile();
    const folder = await WorkFolder.create(this.settings.tempDir);
    try {
      await copyFile(file.path, folder.input);
      await this.convert(file, folder);
      file.signal.throwIfAborted();
      await copyFile(folder.output, path);
    } finally {
      await folder.remove();
    }
    const pdf = run.keep(path);
    if (!pdf) throw new Error('its PDF is gone');
    return pdf;
  }

  private async convert({ contentType, signal }: BlobFile, folder: WorkFolder): Promise<void> {
    const { program, landlock } = this.installation;
    const filters = filtersOf(contentType);
    if (!program || !filters) throw new ActiveBlobError('decoder_unavailable', MISSING);
    const profile = await writeProfile(folder, { hasLandlock: landlock !== undefined });

    let code = 0;
    for (const filter of filters.imports) {
      const command = [
        ...[program, ...profile, '--headless', '--norestore', '--nolockcheck', `--infilter=${filter}`],
        ...['--convert-to', filters.export, '--outdir', folder.home, folder.input],
      ];
      code = await runOffice(landlock?.wrap(command, folder.path) ?? command, folder.home, signal);
      // LibreOffice also exits with 0 if it could not read the document.
      if (code === 0 && existsSync(folder.output)) return;
      await rm(folder.output, { force: true });
    }
    throw new Error(`LibreOffice could not read it${code === 0 ? '' : ` (exit code ${code})`}`);
  }
}
