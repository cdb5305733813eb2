import { channel } from 'node:diagnostics_channel';

const CHANNELS = {
  store: channel('activeblob:store'),
  dedup: channel('activeblob:dedup'),
  analyze: channel('activeblob:analyze'),
  transform: channel('activeblob:transform'),
  serve: channel('activeblob:serve'),
  purge: channel('activeblob:purge'),
};

type Step = keyof typeof CHANNELS;
type Details = { blobId: string } & Record<string, unknown>;

/** `startedAt` is a reading of `performance.now()`. */
export function publish(step: Step, startedAt: number, details: Details): void {
  if (CHANNELS[step].hasSubscribers) {
    CHANNELS[step].publish({ ...details, durationMs: performance.now() - startedAt });
  }
}

export async function timed<T>(step: Step, details: Details, work: () => Promise<T>): Promise<T> {
  const startedAt = performance.now();
  try {
    const result = await work();
    publish(step, startedAt, details);
    return result;
  } catch (error) {
    publish(step, startedAt, { ...details, error });
    throw error;
  }
}
