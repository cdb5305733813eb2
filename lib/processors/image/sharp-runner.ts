import { stat, writeFile } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { ProcessorSettings } from '../processor-settings.js';
import { DecoderRun } from '../queue/decoder-run.js';
import { Sandbox } from '../sandbox/sandbox.js';
import type { Received } from '../sandbox/tasks.js';
import { bytesAllowedInApp, mayNeedMore } from './decode-memory.js';
import { MAX_FILE_BYTES_IN_APP, type PictureHeader } from './picture-header.js';
import { READ_HEADER, type SharpTask } from './sharp.tasks.js';

type Image = Uint8Array | string;

/** Runs a sharp task in the app's process if it needs little memory, and otherwise in a child process. */
@Injectable()
export class SharpRunner {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
  ) {}

  header(signal: AbortSignal, image: Image, page = 0): Promise<PictureHeader> {
    return this.run(signal, READ_HEADER, { image, page }, { bytes: 0 });
  }

  /**
   * `bytes` is an estimate of the memory that the task needs. The task is refused if that exceeds
   * `limits.decoderMemory`.
   */
  async run<I extends { image: Image }, R>(
    signal: AbortSignal,
    task: SharpTask<I, R>,
    input: I,
    { bytes, header }: { bytes: number; header?: PictureHeader },
  ): Promise<R | Received<R>> {
    const { image } = input;
    const maxBytes = bytesAllowedInApp(this.settings.limits);
    const isLargeFile =
      (typeof image === 'string' ? (await stat(image)).size : image.length) > MAX_FILE_BYTES_IN_APP;
    if (bytes <= maxBytes && !isLargeFile && !(header && mayNeedMore(header, maxBytes)))
      return task.run(input, signal);

    // Large input goes through a file, because an IPC message would copy it twice. An SVG stays in memory, so
    // that it cannot refer to other files.
    const viaFile = isLargeFile && typeof image !== 'string' && header?.format !== 'svg';
    const sent = viaFile ? { ...input, image: await toFile(image, signal) } : input;
    const exported = { module: task.module, name: task.run.name };
    return this.sandbox.call(signal, Math.ceil(bytes), exported, [sent]) as Promise<Received<R>>;
  }
}

async function toFile(image: Uint8Array, signal: AbortSignal): Promise<string> {
  const path = await DecoderRun.of(signal).tempFile();
  await writeFile(path, image, { flag: 'r+' });
  return path;
}
