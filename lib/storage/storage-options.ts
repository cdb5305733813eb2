import * as v from 'valibot';

const TIMEOUT_FIX = 'give it in seconds, up to 3600, such as timeout: 10';

export const timeoutSchema = v.pipe(
  v.number(TIMEOUT_FIX),
  v.gtValue(0, TIMEOUT_FIX),
  v.maxValue(3600, TIMEOUT_FIX),
);
