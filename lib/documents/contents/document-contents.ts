import { Injectable, type Provider } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { withFileBytes } from '../../file-types/file-bytes.js';
import { compoundFileStreams } from '../../file-types/formats/compound-file.js';
import type { BlobFile } from '../../processors/blob-processor.js';
import { Sandbox } from '../../processors/sandbox/sandbox.js';
import type { DocumentMetadata } from './document-metadata.js';
import { type DocumentFormat, formatOf } from './document-types.js';
import { EmbeddedPictures } from './embedded-pictures.js';
import { describeCsv } from './formats/csv.js';
import { docx } from './formats/docx.js';
import { epub } from './formats/epub.js';
import { iwork } from './formats/iwork.js';
import { ods } from './formats/ods.js';
import { odp, odt } from './formats/open-document.js';
import { thumbnailParts } from './formats/open-xml.js';
import { pptx } from './formats/pptx.js';
import { SHEETJS_TASKS } from './formats/sheetjs.tasks.js';
import { xlsx } from './formats/xlsx.js';
import type { PackageReader } from './package-reader.js';
import { requirePeers } from './peers.js';
import { ReadBudget, unlessOverBudget } from './read-budget.js';
import { ZipPackage } from './zip-package.js';

const PACKAGE_READERS: Partial<Record<DocumentFormat, PackageReader>> = {
  docx,
  xlsx,
  xlsb: { pictures: thumbnailParts },
  pptx,
  odt,
  ods,
  odp,
  odg: odp,
  iwork,
  epub,
};
const LEGACY_TASKS: Partial<Record<DocumentFormat, string>> = {
  doc: 'describeDoc',
  xls: 'describeXls',
  ppt: 'describePpt',
};
/** SheetJS keeps the file in memory, and a copy of its streams. */
const SHEETJS = { maxBytes: 64 * 1024 ** 2, memoryPerByte: 3 };

/** Reads what a document states about itself, and the picture inside it. It needs no LibreOffice. */
@Injectable()
export class DocumentContents {
  constructor(
    private readonly sandbox: Sandbox,
    private readonly pictures: EmbeddedPictures,
  ) {
    requirePeers();
  }

  /** Omits what would take too long to read. Throws if the file is damaged. */
  async analyze(file: BlobFile): Promise<DocumentMetadata> {
    const format = formatOf(file.contentType);
    if (!format) return {};
    const budget = new ReadBudget(file.signal);
    if (format === 'csv') return describeCsv(file, budget);
    if (await isEncryptedPackage(file)) return { encrypted: true };
    const task = LEGACY_TASKS[format];
    if (task) return this.runSheetJs(file, task, file.size);
    const reader = PACKAGE_READERS[format];
    if (!reader) return {};
    const reading = ZipPackage.open(file.path, budget, (zip) => this.describePackage(file, zip, reader));
    return (await unlessOverBudget(reading)) ?? {};
  }

  /** Returns a JPEG, PNG, GIF or WebP within `limits.pixels`, or throws `not_representable`. */
  async picture(file: BlobFile): Promise<Uint8Array | string> {
    const format = formatOf(file.contentType);
    const reader = format && PACKAGE_READERS[format];
    if (reader && !(await isEncryptedPackage(file))) {
      const picture = await ZipPackage.open(file.path, new ReadBudget(file.signal, Infinity), async (zip) =>
        (await reader.isLocked?.(zip)) ? undefined : this.pictureOf(file, zip, reader),
      );
      if (picture) return picture;
    }
    throw new ActiveBlobError('not_representable', 'The document contains no picture of itself.');
  }

  private async describePackage(
    file: BlobFile,
    zip: ZipPackage,
    reader: PackageReader,
  ): Promise<DocumentMetadata> {
    if (await reader.isLocked?.(zip)) return { encrypted: true };
    const picture = (await unlessOverBudget(this.pictureOf(file, zip, reader))) && {
      thumbnail: true as const,
    };
    const counts =
      formatOf(file.contentType) === 'xlsb'
        ? this.runSheetJs(file, 'describeXlsb', Math.max(zip.unpackedSize, file.size))
        : reader.describe?.(zip);
    return { ...(counts && (await unlessOverBudget(counts))), ...picture };
  }

  private async pictureOf(
    file: BlobFile,
    zip: ZipPackage,
    reader: PackageReader,
  ): Promise<Buffer | undefined> {
    return this.pictures.firstUsable(zip, await reader.pictures(zip), file.signal);
  }

  private async runSheetJs(
    { path, signal }: BlobFile,
    name: string,
    size: number,
  ): Promise<DocumentMetadata> {
    if (size > SHEETJS.maxBytes) return {};
    const task = { module: SHEETJS_TASKS, name };
    return (await this.sandbox.call(signal, size * SHEETJS.memoryPerByte, task, [
      path,
      size,
    ])) as DocumentMetadata;
  }
}

/** With a password, Office wraps the ZIP file in a compound file. */
function isEncryptedPackage({ path, size }: BlobFile): Promise<boolean> {
  return withFileBytes({ path, size }, async (bytes) => {
    const streams = await compoundFileStreams(await bytes.from(0));
    return streams?.includes('EncryptedPackage') ?? false;
  });
}

export const contentsProviders: Provider[] = [DocumentContents, EmbeddedPictures];
