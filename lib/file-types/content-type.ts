import mime from 'mime-types';
import { TYPE_BY_ALIAS, TYPE_BY_EXTENSION } from './type-names.js';

export const UNKNOWN_TYPE = 'application/octet-stream';

/** RFC 6838, section 4.2. */
const TYPE_SYNTAX = /^[a-z0-9][\w!#$&^.+-]{0,126}\/[a-z0-9][\w!#$&^.+-]{0,126}$/;
const INLINE_SAFE =
  /^(?:image\/(?:avif|bmp|gif|hei[cf]|jpeg|jxl|png|tiff|vnd\.microsoft\.icon|webp)|(?:audio|video)\/.+|application\/pdf|text\/plain)$/;
/** `unknown/unknown` is listed because browsers then guess the type, and may guess HTML. */
const SCRIPTABLE =
  /[/+](?:html|xml)$|^multipart\/|^message\/rfc822$|^unknown\/unknown$|^text\/(?:javascript|mathml|xsl)$|^application\/(?:hta|x-mimearchive|x-shockwave-flash|xml-.+)$/;
const EXTENSION_BY_TYPE: ReadonlyMap<string, string> = new Map(
  Array.from(TYPE_BY_EXTENSION, ([extension, type]) => [type, extension]),
);

/**
 * Returns the canonical name: lower case, without parameters, and not an alias. An invalid type gives
 * `undefined`.
 */
export function normalizeContentType(declared: string | null | undefined): string | undefined {
  const type = declared?.split(';', 1)[0]?.trim().toLowerCase();
  if (type === undefined || !TYPE_SYNTAX.test(type)) return undefined;
  return TYPE_BY_ALIAS.get(type) ?? type;
}

/** The usual extension, without its dot. */
export function extensionOf(contentType: string): string | null {
  const type = normalizeContentType(contentType);
  if (type === undefined || type === UNKNOWN_TYPE) return null;
  return EXTENSION_BY_TYPE.get(type) ?? (mime.extension(type) || null);
}

/** The type that a name's extension stands for. */
export function typeOfFilename(filename: string): string | undefined {
  const extension = /\.([\w-]{1,32})$/.exec(filename.trimEnd())?.[1]?.toLowerCase();
  if (extension === undefined) return undefined;
  return TYPE_BY_EXTENSION.get(extension) ?? normalizeContentType(mime.types[extension]);
}

/** Whether a browser may show this type in the app's origin. */
export function isInlineSafe(contentType: string): boolean {
  const type = normalizeContentType(contentType) ?? UNKNOWN_TYPE;
  return INLINE_SAFE.test(type) && !SCRIPTABLE.test(type);
}

/**
 * Whether a browser can run script from a file of this type. This is true for a malformed type, because
 * browsers then guess the type.
 */
export function canRunScript(contentType: string): boolean {
  const type = normalizeContentType(contentType);
  return type === undefined || SCRIPTABLE.test(type);
}
