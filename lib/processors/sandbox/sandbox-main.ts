// The sandbox's process. It runs one task at a time.
import { loadTask, type TaskAnswer, type TaskRequest } from './tasks.js';

async function answer({ name, parameters }: TaskRequest): Promise<TaskAnswer> {
  try {
    const task = (await loadTask(name)) as (...parameters: unknown[]) => Promise<unknown>;
    return { value: await task(...parameters), memory: process.memoryUsage.rss() };
  } catch (error) {
    const { message = error } = Object(error) as { message?: unknown };
    return { error: String(message), memory: process.memoryUsage.rss() };
  }
}

process.on(
  'message',
  (request: TaskRequest) => void answer(request).then((result) => process.send?.(result)),
);
process.on('disconnect', () => process.exit());
// pdf.js leaves some promises behind when it gives up on a document.
process.on('unhandledRejection', () => undefined);
