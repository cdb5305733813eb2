const MAX_TIMER_MS = 2 ** 31 - 1;

/** A timer that can be paused. */
export class Countdown {
  private timer?: NodeJS.Timeout;
  private startedAt = 0;

  constructor(
    private remainingMs: number,
    private readonly onEnd: () => void,
  ) {}

  start(): void {
    if (this.remainingMs > MAX_TIMER_MS) return;
    this.startedAt = performance.now();
    this.timer = setTimeout(this.onEnd, Math.max(this.remainingMs, 0));
  }

  pause(): void {
    if (!this.timer) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.remainingMs -= performance.now() - this.startedAt;
  }
}
