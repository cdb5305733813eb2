import * as v from 'valibot';
import { check, optionsOf, seconds } from '../common/check.js';
import { safeFilename } from '../file-types/filename.js';
import { delivery, disposition } from '../urls/url-defaults.js';
import type { UrlOptions } from '../urls/url-options.js';

const schema = optionsOf({
  disposition: v.optional(disposition),
  filename: v.optional(
    v.pipe(
      v.string('use a string'),
      v.transform((name) => safeFilename(name)),
    ),
  ),
  expiresIn: v.optional(seconds),
  delivery: v.optional(delivery),
});

export function checkUrlOptions(options: UrlOptions | undefined): UrlOptions {
  return options === undefined ? {} : check(schema, options, 'URL options', 'misused');
}
