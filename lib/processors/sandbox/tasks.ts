/** What the sandbox can run. A decoder is loaded when it is first needed. */
const TASK_LOADERS = {
  describePdf: async () => (await import('../pdf/pdf.tasks.js')).describePdf,
  measurePdfPage: async () => (await import('../pdf/pdf.tasks.js')).measurePdfPage,
  drawPdfPage: async () => (await import('../pdf/pdf.tasks.js')).drawPdfPage,
  measureHeic: async () => (await import('../image/heic.tasks.js')).measureHeic,
  decodeHeic: async () => (await import('../image/heic.tasks.js')).decodeHeic,
  reduceHeic: async () => (await import('../image/heic.tasks.js')).reduceHeic,
  convertToSrgb: async () => (await import('../image/srgb.tasks.js')).convertToSrgb,
  measurePsd: async () => (await import('../image/psd.tasks.js')).measurePsd,
  decodePsd: async () => (await import('../image/psd.tasks.js')).decodePsd,
  decodeTiff: async () => (await import('../image/tiff.tasks.js')).decodeTiff,
  measureSvg: async () => (await import('../image/svg.tasks.js')).measureSvg,
  drawSvg: async () => (await import('../image/svg.tasks.js')).drawSvg,
};

export type TaskName = keyof typeof TASK_LOADERS;
export type Task<N extends TaskName> = Awaited<ReturnType<(typeof TASK_LOADERS)[N]>>;

/** A function that a module exports. */
interface ExportedTask {
  module: string;
  name: string;
}

export async function loadTask(task: TaskName | ExportedTask): Promise<unknown> {
  if (typeof task === 'string') return TASK_LOADERS[task]();
  // The cache would keep files open, and pictures in memory.
  (await import('sharp')).default.cache(false);
  return ((await import(task.module)) as Record<string, unknown>)[task.name];
}

/**
 * A task's result as the app receives it. A large result arrives as the path of a file, which exists until the
 * run ends.
 */
export type Received<R> = R extends Uint8Array
  ? Uint8Array | string
  : R extends { data: Uint8Array }
    ? Omit<R, 'data'> & { data: Uint8Array | string }
    : R;

export interface TaskRequest {
  task: TaskName | ExportedTask;
  parameters: unknown[];
  resultPath: string;
}

/** `code` is set if the task threw an `ActiveBlobError`. */
export type TaskAnswer = ({ value: unknown } | { error: string; code?: string }) & { memory: number };
