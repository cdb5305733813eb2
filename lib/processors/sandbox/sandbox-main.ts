// The sandbox's process. It runs one task at a time.
import { writeFile } from 'node:fs/promises';
import { loadTask, type TaskAnswer, type TaskRequest } from './tasks.js';

/** Larger results go through a file, so that they do not fill the app's memory. */
const MAX_SENT_BYTES = 1024 ** 2;

async function answer({ task, parameters, resultPath }: TaskRequest): Promise<TaskAnswer> {
  try {
    const run = (await loadTask(task)) as (...parameters: unknown[]) => Promise<unknown>;
    return { value: await toSend(await run(...parameters), resultPath), memory: process.memoryUsage.rss() };
  } catch (error) {
    const { message = error, code, name } = Object(error) as Record<string, unknown>;
    const own = name === 'ActiveBlobError' && { code: String(code) };
    return { error: String(message), ...own, memory: process.memoryUsage.rss() };
  }
}

async function toSend(value: unknown, path: string): Promise<unknown> {
  if (value instanceof Uint8Array) {
    if (value.length <= MAX_SENT_BYTES) return value;
    // The app created this file. If the app has removed it, nobody needs the result, so it is not created
    // again.
    await writeFile(path, value, { flag: 'r+' });
    return path;
  }
  const { data } = Object(value) as { data?: unknown };
  return data instanceof Uint8Array ? { ...(value as object), data: await toSend(data, path) } : value;
}

process.on(
  'message',
  (request: TaskRequest) => void answer(request).then((result) => process.send?.(result)),
);
process.on('disconnect', () => process.exit());
// pdf.js leaves unhandled rejections when it fails to read a document.
process.on('unhandledRejection', () => undefined);
