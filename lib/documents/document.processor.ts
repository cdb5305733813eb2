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
import { convertedFrom } from './convert/converted-type.js';
import { isSpreadsheet } from './convert/filters.js';
import { LibreOffice } from './convert/libre-office.js';
import { SheetPictures } from './sheet-pictures.js';

@BlobProcessor({ type: 'document', contentTypes: DOCUMENT_TYPES })
export class DocumentProcessor implements Processor {
  constructor(
    private readonly contents: DocumentContents,
    private readonly office: LibreOffice,
    private readonly pdf: PdfProcessor,
    private readonly sheets: SheetPictures,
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

  /** `DocumentSource` decides whether `file` is the document's PDF or the document itself. */
  async preview(file: BlobFile, options: PreviewOptions): Promise<Preview> {
    const documentType = convertedFrom(file);
    if (documentType === undefined) return { image: await this.contents.picture(file) };
    const { page = 1 } = options;
    // LibreOffice may break pages differently from the program that counted them for the metadata.
    const metadata = page > 1 ? await this.pdf.analyze(file) : {};
    const { pageCount = 1 } = metadata;
    if (page > pageCount)
      throw new ActiveBlobError(
        'not_representable',
        `There is no page ${page}: the document has ${pageCount}.`,
      );
    const pdfOptions = { ...options, metadata };
    return isSpreadsheet(documentType)
      ? this.sheets.draw(file, pdfOptions)
      : this.pdf.preview(file, pdfOptions);
  }
}
