import { supportedMimeTypes } from 'file-type';
import { normalizeContentType, typeOfFilename, UNKNOWN_TYPE } from './content-type.js';

/** The filename and content type that the client sent. */
export interface TypeHints {
  filename?: string;
  contentType?: string;
}

/**
 * The types that the client declared: first its content type, then the type of the filename's extension. They
 * are used only to choose among the types that the bytes allow.
 */
export type DeclaredTypes = readonly string[];

const UNINFORMATIVE = /^multipart\/|^application\/x-(?:compressed|www-form-urlencoded)$/;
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
const HAS_SIGNATURE: ReadonlySet<string | undefined> = new Set(
  Array.from(supportedMimeTypes, normalizeContentType),
);

export function declaredTypesOf({ contentType, filename }: TypeHints): DeclaredTypes {
  return [normalizeContentType(contentType), filename ? typeOfFilename(filename) : undefined].filter(
    (type): type is string => type !== undefined && type !== UNKNOWN_TYPE && !UNINFORMATIVE.test(type),
  );
}

/** Whether the bytes must confirm this type. For such a type, the client's declaration is not enough. */
export function needsSignature(type: string): boolean {
  if (MEDIA.test(type) || isOfficeType(type) || isZipPackageType(type)) return true;
  return HAS_SIGNATURE.has(type) && !OPTIONAL_SIGNATURE.test(type);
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

/** Whether this is a binary format with no known signature, such as an app's own format. */
export function isOpaqueType(type: string): boolean {
  return !needsSignature(type) && !isTextType(type);
}
