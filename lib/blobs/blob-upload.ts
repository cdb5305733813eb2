import { noteSlotOfBlob } from '../urls/blob-expiry.js';
import { bind, bindingOf, presentationOf, type SlotPresentation, type Subject } from '../urls/presenter.js';
import { ServedFile } from '../urls/served-file.js';
import { shapeJson } from '../urls/shape-json.js';
import type { Hold } from './retention/holds.js';
import { type BlobJson, blobJson, type StoredBlob } from './stored-blob.entity.js';

/** The JSON of a {@link BlobUpload}. */
export interface BlobUploadJson extends BlobJson {
  signedId: string;
  filename: string;
}

/** One upload of a blob, with its filename. It keeps the blob until it is attached or the sweep cancels its hold. */
export class BlobUpload extends ServedFile {
  readonly blob: StoredBlob;
  readonly filename: string;
  /** Anyone who has this id can attach the upload, until the id expires. */
  readonly signedId: string;
  readonly #hold: Hold;

  /** @internal */
  constructor(parts: {
    blob: StoredBlob;
    filename: string;
    signedId: string;
    hold: Hold;
    slot: SlotPresentation;
  }) {
    super();
    this.blob = parts.blob;
    this.filename = parts.filename;
    this.signedId = parts.signedId;
    this.#hold = parts.hold;
    // A slot's `json` is written for attachments, so it does not apply here.
    const slot = { variants: parts.slot.variants, urls: parts.slot.urls };
    bind(this, { presenter: bindingOf(parts.blob).presenter, slot: () => slot });
    if (slot.urls) noteSlotOfBlob(parts.blob, slot.urls, () => slot);
  }

  get size(): number {
    return this.blob.size;
  }

  get contentType(): string {
    return this.blob.contentType;
  }

  get extension(): string | null {
    return this.blob.extension;
  }

  /** @internal */
  get hold(): Hold {
    return this.#hold;
  }

  /** The module's `json` option can change the result, so that it no longer has this type. */
  toJSON(): BlobUploadJson {
    return shapeJson(this, {
      signedId: this.signedId,
      filename: this.filename,
      ...blobJson(this.blob, this),
    });
  }

  /** @internal */
  subject(): Subject {
    return { blob: this.blob, filename: this.filename, urls: presentationOf(this)?.urls };
  }
}
