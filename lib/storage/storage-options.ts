import * as v from 'valibot';

const TIMEOUT_HINT = 'give it in seconds, up to 3600, such as timeout: 10';

export const timeoutSchema = v.pipe(
  v.number(TIMEOUT_HINT),
  v.gtValue(0, TIMEOUT_HINT),
  v.maxValue(3600, TIMEOUT_HINT),
);
