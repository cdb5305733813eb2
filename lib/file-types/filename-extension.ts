import { extensionOf } from './content-type.js';
import { safeFilename } from './filename.js';

/** The name for a file that was converted to `contentType`. */
export function withExtension(filename: string, contentType: string): string {
  const extension = extensionOf(contentType);
  if (extension === null) return filename;
  return safeFilename(`${filename.replace(/(?<=.)\.[a-z][a-z\d]{0,4}$/i, '')}.${extension}`);
}
