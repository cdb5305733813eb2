import { Injectable, type OnModuleInit } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { ActiveBlobError } from '../common/errors.js';
import { AudioProcessor } from './av/audio.processor.js';
import { VideoProcessor } from './av/video.processor.js';
import { type BlobProcessorOptions, type Processor, PROCESSOR_OPTIONS } from './blob-processor.js';
import { DecoderQueue, type LocalFile } from './decoder-queue.js';
import { ImageProcessor } from './image/image.processor.js';
import { ReducedPhotos } from './image/reduced-photos.js';
import { PdfProcessor } from './pdf/pdf.processor.js';
import type { Caller } from './queue/caller.js';
import { Sandbox } from './sandbox/sandbox.js';

export const BUILT_IN_PROCESSORS = [ImageProcessor, VideoProcessor, AudioProcessor, PdfProcessor];

interface Entry extends BlobProcessorOptions {
  processor: Processor;
}

/** Finds the app's processors and the built-in ones, and picks among them by content type. */
@Injectable()
export class Processors implements OnModuleInit {
  private discovered?: Entry[];

  constructor(
    private readonly discovery: DiscoveryService,
    private readonly queue: DecoderQueue,
    private readonly sandbox: Sandbox,
    private readonly reducedPhotos: ReducedPhotos,
  ) {}

  /** A processor that cannot work stops start-up. */
  onModuleInit(): void {
    this.discovered = this.discover();
  }

  typeOf(contentType: string): string {
    return this.matching(contentType)[0]?.type ?? 'file';
  }

  async analyze(file: LocalFile, caller: Caller): Promise<object> {
    const [entry] = this.matching(file.contentType);
    return entry ? this.queue.run(file, (opened) => entry.processor.analyze(opened), caller) : {};
  }

  /** If an app's processor has no `preview`, the next processor with the same `type` makes the pictures. */
  previewer(blob: { type: string; contentType: string }): Processor | undefined {
    return this.matching(blob.contentType).find(
      ({ type, processor }) => type === blob.type && 'preview' in processor,
    )?.processor;
  }

  async close(): Promise<void> {
    this.queue.close();
    this.reducedPhotos.clear();
    await this.sandbox.close();
  }

  /** Returns the matching processors, with the best match first. */
  private matching(contentType: string): Entry[] {
    // A testing module can be used without being initialised.
    const entries = (this.discovered ??= this.discover());
    return [contentType, contentType.replace(/\/.*/, '/*'), '*/*'].flatMap((pattern) =>
      entries.filter(({ contentTypes }) => contentTypes.includes(pattern)),
    );
  }

  private discover(): Entry[] {
    const entries = this.discovery.getProviders().flatMap((provider): Entry[] => {
      const instance = provider.instance as object | null | undefined;
      const type = typeof instance === 'object' ? instance?.constructor : undefined;
      const options =
        type && (Reflect.getMetadata(PROCESSOR_OPTIONS, type) as BlobProcessorOptions | undefined);
      if (!options) return [];
      const misconfigured = (problem: string): Error =>
        new ActiveBlobError('misconfigured', `The processor ${type.name} ${problem}.`);
      if (!provider.isDependencyTreeStatic() || provider.isTransient)
        throw misconfigured(
          'also runs outside requests, so it and what it injects must have the default scope',
        );
      if (typeof (instance as Partial<Processor>).analyze !== 'function')
        throw misconfigured('needs a method analyze(file)');
      return [{ ...options, processor: instance as Processor }];
    });
    const isBuiltIn = ({ processor }: Entry): number =>
      Number(BUILT_IN_PROCESSORS.some((type) => processor.constructor === type));
    return entries.sort((a, b) => isBuiltIn(a) - isBuiltIn(b));
  }
}
