import type { Limits } from '../common/limits.js';

/** The module options that decoders need. The class is also the injection token. */
export abstract class ProcessorSettings {
  abstract readonly limits: Pick<
    Limits,
    | 'pixels'
    | 'decoderTimeout'
    | 'decoderConcurrency'
    | 'decoderMemory'
    | 'transcodeTimeout'
    | 'transcodeConcurrency'
    | 'transcodeMemory'
  >;
  abstract readonly ffmpeg: { readonly ffmpegPath?: string; readonly ffprobePath?: string };
  /** This directory may not exist yet. */
  abstract readonly tempDir: string;
}
