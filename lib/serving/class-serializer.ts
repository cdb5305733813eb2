import { Attachment } from '../attachments/attachment.entity.js';
import { BlobUpload } from '../blobs/blob-upload.js';
import { StoredBlob } from '../blobs/stored-blob.entity.js';

const BLOB_KEYS = ['blobId', 'contentType', 'size', 'sha1', 'type', 'metadata', 'url'];
const JSON_KEYS = new Map<{ prototype: object }, string[]>([
  [StoredBlob, BLOB_KEYS],
  [BlobUpload, ['signedId', 'filename', ...BLOB_KEYS]],
  [Attachment, ['id', 'filename', ...BLOB_KEYS, 'custom', 'variants', 'createdAt']],
]);

let configured: Promise<void> | undefined;

/** `ClassSerializerInterceptor` ignores `toJSON`, and would send an entity's columns in place of its URLs. */
export function configureClassSerializer(): Promise<void> {
  return (configured ??= import('class-transformer').then(
    ({ Exclude, Expose, Transform }) => {
      for (const [target, keys] of JSON_KEYS) {
        Exclude({ toPlainOnly: true })(target as never);
        for (const key of keys) {
          Expose({ toPlainOnly: true })(target.prototype, key);
          Transform(({ obj }) => (obj as { toJSON(): Record<string, unknown> }).toJSON()[key], {
            toPlainOnly: true,
          })(target.prototype, key);
        }
      }
    },
    () => undefined, // not installed, so not in use
  ));
}
