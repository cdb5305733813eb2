/** What the sandbox can run. A decoder is loaded when it is first needed. */
const TASK_LOADERS = {
  describePdf: async () => (await import('../pdf/pdf.tasks.js')).describePdf,
  measurePdfPage: async () => (await import('../pdf/pdf.tasks.js')).measurePdfPage,
  drawPdfPage: async () => (await import('../pdf/pdf.tasks.js')).drawPdfPage,
  measureHeic: async () => (await import('../image/heic.tasks.js')).measureHeic,
  decodeHeic: async () => (await import('../image/heic.tasks.js')).decodeHeic,
  measurePsd: async () => (await import('../image/psd.tasks.js')).measurePsd,
  decodePsd: async () => (await import('../image/psd.tasks.js')).decodePsd,
  decodeTiff: async () => (await import('../image/tiff.tasks.js')).decodeTiff,
  measureSvg: async () => (await import('../image/svg.tasks.js')).measureSvg,
  drawSvg: async () => (await import('../image/svg.tasks.js')).drawSvg,
};

export type TaskName = keyof typeof TASK_LOADERS;
export type Task<N extends TaskName> = Awaited<ReturnType<(typeof TASK_LOADERS)[N]>>;

export function loadTask(name: TaskName): Promise<Task<TaskName>> {
  return TASK_LOADERS[name]();
}

export interface TaskRequest {
  name: TaskName;
  parameters: unknown[];
}

export type TaskAnswer = ({ value: unknown } | { error: string }) & { memory: number };
