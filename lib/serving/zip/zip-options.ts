import * as v from 'valibot';
import { check, optionsOf } from '../../common/check.js';

/** Options of `BlobService.serveZip`. */
export interface ZipOptions {
  /** The name of the download. `.zip` is added if it is missing. Default: `files.zip`. */
  filename?: string;
}

const schema = optionsOf({ filename: v.optional(v.string('use a string'), '') });

export function zipFilename(options: ZipOptions = {}): string {
  const { filename } = check(schema, options, 'serveZip()', 'misused');
  // The name is often a title, in which a slash is text and not a folder.
  const stem = filename
    .trim()
    .replace(/\.zip$/i, '')
    .replace(/[/\\]/g, '_');
  return `${stem || 'files'}.zip`;
}
