const PREFIX = 'application/pdf; from=';

/** The content type under which a document's PDF is given to the processor. It names the document's own type. */
export function convertedType(documentType: string): string {
  return PREFIX + documentType;
}

/** The type of the document that the file was converted from. Returns nothing for a file that was not converted. */
export function convertedFrom({ contentType }: { contentType: string }): string | undefined {
  return contentType.startsWith(PREFIX) ? contentType.slice(PREFIX.length) : undefined;
}
