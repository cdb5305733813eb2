const MAX_BYTES = 64 * 1024 ** 2;
const MAX_MS = 2000;
/** The time limit starts to apply after this much, so that a busy machine does not change an ordinary result. */
const ORDINARY_BYTES = 1024 ** 2;

/** The file is too large to read within an upload's request. It is not damaged. */
export class OverBudget extends Error {
  constructor() {
    super('it is too large to read');
  }
}

/** Limits the bytes and the time that one analysis spends on a file. */
export class ReadBudget {
  private spent = 0;
  private readonly deadline: number;

  constructor(
    private readonly signal: AbortSignal,
    milliseconds = MAX_MS,
  ) {
    this.deadline = performance.now() + milliseconds;
  }

  /** Throws if this many more bytes cannot be read, so that hopeless work is not started. */
  expect(bytes: number): void {
    this.signal.throwIfAborted();
    const isLate = this.spent > ORDINARY_BYTES && performance.now() > this.deadline;
    if (isLate || this.spent + bytes > MAX_BYTES) throw new OverBudget();
  }

  spend(bytes: number): void {
    this.expect(bytes);
    this.spent += bytes;
  }
}

export async function unlessOverBudget<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof OverBudget) return undefined;
    throw error;
  }
}
