import { ActiveBlobError } from '../../common/errors.js';
import { drawableScale, scaled } from '../../common/size.js';
import {
  type BlobFile,
  BlobProcessor,
  type Preview,
  type PreviewOptions,
  type Processor,
} from '../blob-processor.js';
import type { PdfMetadata } from '../metadata.js';
import { ProcessorSettings } from '../processor-settings.js';
import { Sandbox } from '../sandbox/sandbox.js';
import type { PdfFile } from './pdf.tasks.js';

@BlobProcessor({ type: 'pdf', contentTypes: ['application/pdf'] })
export class PdfProcessor implements Processor {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly sandbox: Sandbox,
  ) {}

  analyze(file: BlobFile): Promise<Partial<PdfMetadata>> {
    return this.sandbox.run(file.signal, 'describePdf', this.pdfOf(file));
  }

  canPreview({ metadata }: { metadata: Partial<PdfMetadata> }): true | string {
    return metadata.encrypted ? 'The PDF needs a password.' : true;
  }

  async preview(file: BlobFile, { metadata, page = 1, scaleFor }: PreviewOptions): Promise<Preview> {
    const { pageCount = Infinity, pages } = metadata as Partial<PdfMetadata>;
    if (page > pageCount)
      throw new ActiveBlobError('not_representable', `There is no page ${page}: the PDF has ${pageCount}.`);
    const pdf = this.pdfOf(file);
    const size = pages?.[page - 1] ?? (await this.sandbox.run(file.signal, 'measurePdfPage', pdf, page));
    const scale = drawableScale(size, scaleFor(size), pdf.pixelLimit);
    return {
      image: await this.sandbox.run(file.signal, 'drawPdfPage', pdf, page, scaled(size, scale)),
      scale,
    };
  }

  private pdfOf({ path, size }: BlobFile): PdfFile {
    return { path, size, pixelLimit: this.settings.limits.pixels };
  }
}
