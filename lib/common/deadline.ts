/** Rejects if `work` does not finish in time. It does not cancel the work, so the caller should do that if it can. */
export async function within<T>(
  seconds: number,
  work: Promise<T>,
  timedOut = (): Error => new Error(`no answer within ${seconds} s`),
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(timedOut()), seconds * 1000);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}
