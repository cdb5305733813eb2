import * as v from 'valibot';
import { check, optionsOf, seconds } from '../common/check.js';
import { safeFilename } from '../file-types/filename.js';
import type { UrlOptions } from '../urls/url-options.js';

const schema = optionsOf({
  disposition: v.optional(v.picklist(['inline', 'attachment'], "use 'inline' or 'attachment'")),
  filename: v.optional(
    v.pipe(
      v.string('use a string'),
      v.transform((name) => safeFilename(name)),
    ),
  ),
  expiresIn: v.optional(seconds),
  delivery: v.optional(v.picklist(['redirect', 'proxy'], "use 'redirect' or 'proxy'")),
});

export function checkUrlOptions(options: UrlOptions | undefined): UrlOptions {
  return options === undefined ? {} : check(schema, options, 'URL options', 'misused');
}
