// This file describes the package to @nestjs/swagger without importing it, because most apps do not install it.
import { SetMetadata, type Type } from '@nestjs/common';
import { Attachment, type AttachmentJson } from '../attachments/attachment.entity.js';
import { BlobUpload, type BlobUploadJson } from '../blobs/blob-upload.js';
import { type BlobJson, StoredBlob } from '../blobs/stored-blob.entity.js';
import { ActiveBlobError, ERROR_CODES } from '../common/errors.js';

/** The static method that the Swagger CLI plugin adds to a class, and that Swagger reads. */
export const PLUGIN_METADATA = '_OPENAPI_METADATA_FACTORY';

/** The options of `@ApiProperty()` for each key of a JSON type. */
type Properties<Json> = Record<keyof Json, object>;

const blob: Properties<BlobJson> = {
  blobId: { type: 'string', format: 'uuid', description: 'Equal files share one blob.' },
  contentType: { type: 'string', example: 'image/jpeg' },
  size: { type: 'integer', description: 'In bytes.' },
  sha1: { type: 'string' },
  type: {
    type: 'string',
    description: '`image`, `video`, `audio`, `pdf`, `file`, or a type that the app defines.',
    example: 'image',
  },
  metadata: {
    type: 'object',
    additionalProperties: true,
    description: 'What the analysis of the file found. The keys depend on `type`.',
    example: { width: 1200, height: 800 },
  },
  url: { type: 'string', required: false, description: 'Downloads the file.' },
};

const filename = { type: 'string', example: 'photo.jpg' };

const upload: Properties<BlobUploadJson> = {
  signedId: { type: 'string', description: 'Send it in place of the file, to attach this upload.' },
  filename,
  ...blob,
};

const attachment: Properties<AttachmentJson> = {
  id: { type: 'string', format: 'uuid' },
  filename,
  ...blob,
  custom: { type: 'object', additionalProperties: true, description: "The app's own data.", example: {} },
  variants: {
    type: 'object',
    additionalProperties: { type: 'string' },
    description: 'The URL of each named variant that applies to the file.',
  },
  createdAt: { type: 'string', format: 'date-time', nullable: true },
};

const error = {
  statusCode: { type: 'integer' },
  error: { type: 'string', description: 'The name of the status.' },
  code: { type: 'string', enum: ERROR_CODES, description: 'Later releases may add codes.' },
  message: { type: 'string' },
  field: { type: 'string', required: false, description: 'The form field that caused the error.' },
};

/** Gives each class that an app sends to its clients the schema of its JSON. */
export function defineOpenApiSchemas(): void {
  defineSchema(StoredBlob, blob);
  defineSchema(BlobUpload, upload);
  defineSchema(Attachment, attachment);
  defineSchema(ActiveBlobError, error);
}

function defineSchema(target: object, properties: Record<string, object>): void {
  // Swagger reads each key from the prototype. It would skip the method `url`, and the getter `size` would throw.
  // So the keys have a prefix, and `name` has the real key.
  const value = (): object =>
    Object.fromEntries(
      Object.entries(properties).map(([name, options]) => [`json_${name}`, { ...options, name }]),
    );
  Object.defineProperty(target, PLUGIN_METADATA, { value, configurable: true, writable: true });
}

/** Does what `@ApiExcludeController()` does. Clients get the URLs of the module's routes, and never build them. */
export function excludeFromOpenApi(controller: Type): void {
  SetMetadata('swagger/apiExcludeController', [true])(controller);
}
