import { supportedMimeTypes } from 'file-type';
import { normalizeContentType, typeOfFilename, UNKNOWN_TYPE } from './content-type.js';

/** What the sender says of a file. */
export interface TypeHints {
  filename?: string;
  contentType?: string;
}

/** The types that the sender claims, the declared one first. They only choose among what the bytes allow. */
export type Claims = readonly string[];

const SAYS_NOTHING = /^multipart\/|^application\/x-(?:compressed|www-form-urlencoded)$/;
const MEDIA = /^(?:image|video|audio)\/|^application\/pdf$/;
const OPEN_XML =
  /^application\/vnd\.(?:openxmlformats-|ms-visio\.(?:drawing|stencil|template)$|ms-.+\.macroenabled\.12$)/;
const LEGACY_OFFICE =
  /^application\/(?:msword|vnd\.ms-(?:excel|outlook|powerpoint|project|works)|vnd\.visio|x-msi|x-mspublisher)$/;
const ZIP_PACKAGE =
  /^(?:application|model)\/.+\+zip$|^model\/3mf$|^application\/(?:java-archive|x-cbr|x-xpinstall|vnd\.(?:android\.package-archive|apple\.(?:keynote|numbers|pages|pkpass)|google-earth\.kmz|ms-xpsdocument))$/;
const TEXT = /^text\/|[/+](?:json|xml)$/;
/** Formats of which a valid file may lack the signature that `file-type` looks for. */
const OPTIONAL_SIGNATURE =
  /^(?:text\/|model\/stl$|application\/(?:dicom|pgp-encrypted|x-apple-diskimage|x-ms-regedit)$)/;
const SIGNED: ReadonlySet<string | undefined> = new Set(Array.from(supportedMimeTypes, normalizeContentType));

export function claimsOf({ contentType, filename }: TypeHints): Claims {
  return [normalizeContentType(contentType), filename ? typeOfFilename(filename) : undefined].filter(
    (type): type is string => type !== undefined && type !== UNKNOWN_TYPE && !SAYS_NOTHING.test(type),
  );
}

/** Whether a file has this type only if its bytes show it. */
export function needsProof(type: string): boolean {
  if (MEDIA.test(type) || isOfficeType(type) || isZipPackageType(type)) return true;
  return SIGNED.has(type) && !OPTIONAL_SIGNATURE.test(type);
}

export function isOfficeType(type: string): boolean {
  return LEGACY_OFFICE.test(type) || OPEN_XML.test(type);
}

export function isZipPackageType(type: string): boolean {
  return ZIP_PACKAGE.test(type);
}

export function isTextType(type: string): boolean {
  return TEXT.test(type);
}

/** A binary format that has no signature known here, such as an app's own. */
export function isOpaqueType(type: string): boolean {
  return !needsProof(type) && !isTextType(type);
}
