import * as v from 'valibot';
import { type ByteSize, parseByteSize } from './byte-size.js';
import { ActiveBlobError, type ActiveBlobErrorCode } from './errors.js';

const SIZE_HINT = "use a number of bytes or text such as '10MB'";

export const byteSize = v.pipe(
  v.custom<ByteSize>((size) => typeof size === 'number' || typeof size === 'string', SIZE_HINT),
  v.transform(parseByteSize),
  v.check((bytes) => !Number.isNaN(bytes), SIZE_HINT),
);

export const text = v.pipe(v.string('use a string'), v.nonEmpty('use a string that is not empty'));
export const seconds = v.pipe(
  v.number('use seconds'),
  v.finite('use seconds'),
  v.gtValue(0, 'use more than 0 seconds'),
);

export function count(least: number): v.GenericSchema<number> {
  const hint = `use a whole number from ${least} up`;
  return v.pipe(v.number(hint), v.integer(hint), v.minValue(least, hint));
}

export function callable<F>(hint = 'use a function'): v.GenericSchema<F> {
  return v.custom<F>((value) => typeof value === 'function', hint);
}

/** An object schema whose error lists the valid keys, because an unknown key is usually a typo. */
export function optionsOf<const E extends v.ObjectEntries>(
  entries: E,
): v.StrictObjectSchema<E, v.ErrorMessage<v.StrictObjectIssue>> {
  return v.strictObject(entries, (issue) => {
    if (issue.expected === 'never') return `there is no such option; use ${Object.keys(entries).join(', ')}`;
    return issue.expected === 'Object' ? 'use an object' : 'it is required';
  });
}

/**
 * Validates `input`. The error names `subject` and the option, and says how to fix it. It never quotes a value,
 * because the value may be a secret.
 */
export function check<S extends v.GenericSchema>(
  schema: S,
  input: unknown,
  subject: string,
  code: ActiveBlobErrorCode = 'misconfigured',
): v.InferOutput<S> {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  const path = v.getDotPath(issue);
  throw new ActiveBlobError(
    code,
    `${subject}: ${path ? `"${path}" is wrong` : 'wrong options'}: ${issue.message}.`,
  );
}
