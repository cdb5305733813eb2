import { type DynamicModule, Module } from '@nestjs/common';
import { contentsProviders } from './contents/index.js';
import { ConvertedPdfs } from './convert/converted-pdfs.js';
import { findInstallation, INSTALLATION } from './convert/installation.js';
import { LibreOffice } from './convert/libre-office.js';
import { DocumentSource } from './document-source.js';
import { DocumentProcessor } from './document.processor.js';
import { checkOptions, type DocumentsOptions } from './documents-options.js';
import { SheetPictures } from './sheet-pictures.js';

/** Gives office files, e-books and CSV the type `'document'`, metadata and previews. Import it beside `ActiveBlobModule`. */
@Module({})
export class ActiveBlobDocumentsModule {
  /** Without an argument, it uses LibreOffice if that is installed. */
  static forRoot(options: DocumentsOptions = {}): DynamicModule {
    const { sofficePath } = checkOptions(options);
    return {
      module: ActiveBlobDocumentsModule,
      providers: [
        { provide: INSTALLATION, useFactory: () => findInstallation(sofficePath) },
        ...contentsProviders,
        ConvertedPdfs,
        DocumentProcessor,
        DocumentSource,
        LibreOffice,
        SheetPictures,
      ],
    };
  }
}
