/** The jobs that a durable queue is running in this process. */
export class RunningJobs {
  private readonly running = new Set<Promise<void>>();
  private stopped = false;

  async run(job: () => Promise<void>): Promise<void> {
    // A worker that was fetching during stop() still delivers its job. Failing the job makes the queue retry it.
    if (this.stopped) throw new Error('The queue has stopped.');
    const running = job();
    this.running.add(running);
    try {
      await running;
    } finally {
      this.running.delete(running);
    }
  }

  /** Refuses new jobs, and resolves when the others have ended. */
  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.allSettled(this.running);
  }
}
