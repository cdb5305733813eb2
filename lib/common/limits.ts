/** Sizes are in bytes and times in seconds. */
export const DEFAULT_LIMITS = {
  fileSize: 1024 ** 3,
  directFileSize: 5 * 1024 ** 3,
  files: 100,
  fields: 1000,
  fieldSize: 1024 ** 2,
  formSize: 32 * 1024 ** 2,
  pixels: 16_383 ** 2,
  decoderTimeout: 30,
  // sharp runs on libuv's four threads, and one of them must stay free for file reads and writes.
  decoderConcurrency: 3,
  decoderMemory: 1024 ** 3,
  transcodeTimeout: 3600,
  // One ffmpeg already uses several cores.
  transcodeConcurrency: 1,
  transcodeMemory: 2 * 1024 ** 3,
  urlRedirects: 5,
  urlIdleTimeout: 60,
  urlTimeout: 3600,
};

export type Limits = Readonly<typeof DEFAULT_LIMITS>;

/** The default grows with `fieldSize`, so that a form can always hold the same number of full-size fields. */
export function defaultFormSize(fieldSize = DEFAULT_LIMITS.fieldSize): number {
  return DEFAULT_LIMITS.formSize * Math.max(1, fieldSize / DEFAULT_LIMITS.fieldSize);
}
