import * as v from 'valibot';
import { check, optionsOf, text } from '../common/check.js';

/** Options of `ActiveBlobDocumentsModule.forRoot()`. */
export interface DocumentsOptions {
  /**
   * The path of LibreOffice's `soffice` program, or `false` to work without LibreOffice. By default, the module
   * searches the `PATH` and the folders in which LibreOffice is usually installed.
   */
  sofficePath?: string | false;
}

const schema = optionsOf({
  sofficePath: v.optional(
    v.union([text, v.literal(false)], "use the path of LibreOffice's soffice, or false"),
  ),
});

export function checkOptions(options: unknown): DocumentsOptions {
  return check(schema, options, 'ActiveBlobDocumentsModule');
}
