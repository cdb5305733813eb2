import type { Limits } from '../common/limits.js';

/** The part of the module's options that decoders need. Also their injection token. */
export abstract class ProcessorSettings {
  abstract readonly limits: Pick<
    Limits,
    'pixels' | 'decoderTimeout' | 'decoderConcurrency' | 'decoderMemory'
  >;
  abstract readonly ffmpeg: { readonly ffmpegPath?: string; readonly ffprobePath?: string };
  /** May not exist yet. */
  abstract readonly tempDir: string;
}
