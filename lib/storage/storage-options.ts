import { ActiveBlobError } from '../common/errors.js';

/** Stops start-up unless `valid`. `mend` follows the adapter's name, and says what to write. */
export function demand(valid: unknown, adapter: string, mend: string): asserts valid {
  if (!valid) throw new ActiveBlobError('misconfigured', `${adapter} ${mend}`);
}

export function checkTimeout(adapter: string, seconds: unknown): number {
  demand(
    typeof seconds === 'number' && seconds > 0 && seconds <= 3600,
    adapter,
    'takes `timeout` in seconds, up to 3600: write timeout: 10.',
  );
  return seconds;
}
