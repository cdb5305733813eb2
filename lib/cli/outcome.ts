export const EXIT = { done: 0, someFailed: 1, wrongArguments: 2, couldNotRun: 3, interrupted: 130 } as const;

export interface Outcome {
  exitCode: (typeof EXIT)[keyof typeof EXIT];
  /** For stdout. */
  output?: string;
}
