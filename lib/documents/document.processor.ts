import { ActiveBlobError } from '../common/errors.js';
import {
  type BlobFile,
  BlobProcessor,
  type Preview,
  type PreviewOptions,
  type Processor,
} from '../processors/blob-processor.js';
import { PdfProcessor } from '../processors/pdf/pdf.processor.js';
import { DOCUMENT_TYPES, DocumentContents, type DocumentMetadata } from './contents/index.js';
import { LibreOffice } from './convert/libre-office.js';

@BlobProcessor({ type: 'document', contentTypes: DOCUMENT_TYPES })
export class DocumentProcessor implements Processor {
  constructor(
    private readonly contents: DocumentContents,
    private readonly office: LibreOffice,
    private readonly pdf: PdfProcessor,
  ) {}

  analyze(file: BlobFile): Promise<DocumentMetadata> {
    return this.contents.analyze(file);
  }

  canPreview({ contentType, metadata }: { contentType: string; metadata: DocumentMetadata }): true | string {
    if (metadata.encrypted) return 'The document is locked with a password or DRM.';
    const reason = this.office.whyNotConverted(contentType);
    if (reason === undefined || metadata.thumbnail) return true;
    return `The document contains no picture of itself. ${reason}`;
  }

  /** `file` is the document's PDF if it has one, and otherwise the document. `DocumentSource` decides that. */
  async preview(file: BlobFile, options: PreviewOptions): Promise<Preview> {
    if (file.contentType !== 'application/pdf') return { image: await this.contents.picture(file) };
    const { page = 1 } = options;
    // LibreOffice may break pages differently from the program that counted them for the metadata.
    const metadata = page > 1 ? await this.pdf.analyze(file) : {};
    const { pageCount = 1 } = metadata;
    if (page > pageCount)
      throw new ActiveBlobError(
        'not_representable',
        `There is no page ${page}: the document has ${pageCount}.`,
      );
    return this.pdf.preview(file, { ...options, metadata });
  }
}
