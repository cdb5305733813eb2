import { failureText, isRefusal, isTemporaryFailure } from '../processors/decoder-errors.js';
import type { Analysis } from './blob.queries.js';

/** This many tries may run without a pause. Each later try waits for `PAUSE_MS`. */
const QUICK_TRIES = 3;
const PAUSE_MS = 3600 * 1000;
const MAX_TRIES_BY_SWEEP = 5;
/** The tables have no column for the tries, so they are counted at the end of the error's text. */
const TRIES = / \(try (\d+), at (\d{4}-[\d-]+T[\d:.]+Z)\)$/;

type State = Pick<Analysis, 'analyzed' | 'analysisError'>;

/** Whether a failed analysis should be tried again now. A damaged file is never tried again. */
export function isRetryDue({ analyzed, analysisError }: State, by: 'need' | 'sweep'): boolean {
  if (analyzed || !analysisError || !isTemporaryFailure(analysisError)) return false;
  const { count, lastAt } = triesOf(analysisError);
  if (by === 'sweep' && count >= MAX_TRIES_BY_SWEEP) return false;
  return count < QUICK_TRIES || Date.now() - lastAt >= PAUSE_MS;
}

/** Returns the text to store for a failure. A refusal by the queue does not count as a try: no decoder saw the file. */
export function nextAnalysisError(previous: string | null, error: unknown): string {
  const text = failureText(error);
  if (!previous || !isTemporaryFailure(text)) return text;
  if (isRefusal(text)) return previous;
  const count = triesOf(previous).count + 1;
  return count === 1 ? text : `${text} (try ${count}, at ${new Date().toISOString()})`;
}

/** Removes the count of tries, because a client must not learn that others have sent the same bytes. */
export function withoutTries(analysisError: string): string {
  return analysisError.replace(TRIES, '');
}

function triesOf(analysisError: string): { count: number; lastAt: number } {
  const [, count, lastAt] = TRIES.exec(analysisError) ?? [];
  if (count && lastAt) return { count: Number(count), lastAt: Date.parse(lastAt) };
  return { count: isRefusal(analysisError) ? 0 : 1, lastAt: 0 };
}
