import { Injectable } from '@nestjs/common';
import type { BlobRow } from '../blobs/blob.queries.js';
import { ActiveBlobError } from '../common/errors.js';
import { isTemporaryFailure } from '../processors/decoder-errors.js';
import type { LocalFile } from '../processors/decoder-queue.js';
import { Processors } from '../processors/processors.js';
import { type PreviewRequest, type PreviewSource, PreviewSources } from '../variants/preview-sources.js';
import { ConvertedPdfs } from './convert/converted-pdfs.js';
import { LibreOffice } from './convert/libre-office.js';
import { DocumentProcessor } from './document.processor.js';

/** Decides whether a preview is drawn from a document's PDF, or taken from the picture inside the document. */
@Injectable()
export class DocumentSource implements PreviewSource {
  constructor(
    private readonly sources: PreviewSources,
    private readonly processors: Processors,
    private readonly office: LibreOffice,
    private readonly pdfs: ConvertedPdfs,
  ) {
    sources.add(this);
  }

  appliesTo(blob: BlobRow): boolean {
    return this.processors.previewer(blob) instanceof DocumentProcessor;
  }

  async withFile<T>(
    { blob, page = 1, caller }: PreviewRequest,
    use: (file: LocalFile) => Promise<T>,
  ): Promise<T> {
    const reason = this.office.whyNotConverted(blob.contentType);
    if (reason !== undefined) {
      if (page === 1) return this.sources.withOriginal(blob, use);
      throw new ActiveBlobError('not_representable', `Only the first page can be shown. ${reason}`);
    }
    return this.pdfs.withFile(blob, caller, use, (failure) => {
      // A variant is kept for good, so the small picture must not replace a page after a mere timeout.
      if (page === 1 && blob.metadata.thumbnail && !isTemporaryFailure(failure))
        return this.sources.withOriginal(blob, use);
      throw new ActiveBlobError('processing_failed', failure);
    });
  }
}
