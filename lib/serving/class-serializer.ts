import { Utils } from '@mikro-orm/core';
import { Attachment } from '../attachments/attachment.entity.js';
import { BlobUpload } from '../blobs/blob-upload.js';
import { StoredBlob } from '../blobs/stored-blob.entity.js';

/** The only property that class-transformer sees on a file. It does not appear in the result. */
const PLACEHOLDER = 'activeBlobJson';

let configured: Promise<void> | undefined;

/** `ClassSerializerInterceptor` ignores `toJSON`, and would send an entity's columns in place of its URLs. */
export function configureClassSerializer(): Promise<void> {
  return (configured ??= import('class-transformer').then(
    decorateFiles,
    () => undefined, // not installed, so not in use
  ));
}

/**
 * class-transformer needs all keys in advance, but the `json` option can return any keys. So `Type` gets hold of the
 * object that is being built, and `Transform` fills it.
 */
function decorateFiles(library: typeof import('class-transformer')): void {
  const { Exclude, Expose, Transform, Type, instanceToPlain } = library;
  const results = new WeakMap<object, object>();

  for (const fileClass of [StoredBlob, BlobUpload, Attachment]) {
    Exclude({ toPlainOnly: true })(fileClass);
    Expose({ toPlainOnly: true })(fileClass.prototype, PLACEHOLDER);
    Type((context) => {
      if (context) results.set(context.object, context.newObject as object);
      return Object;
    })(fileClass.prototype, PLACEHOLDER);
    Transform(
      ({ obj, options }) => {
        const file = obj as { toJSON(): unknown };
        const json = convertValues(file.toJSON(), (value) => instanceToPlain(value, options));
        fill(results.get(file) ?? {}, json);
      },
      { toPlainOnly: true },
    )(fileClass.prototype, PLACEHOLDER);
  }
}

/** Keeps all keys of the JSON, even with the strategy `excludeAll`. */
function convertValues(json: unknown, convert: (value: unknown) => unknown): unknown {
  if (!Utils.isPlainObject(json)) return convert(json);
  return Object.fromEntries(Object.entries(json as object).map(([key, value]) => [key, convert(value)]));
}

function fill(result: object, json: unknown): void {
  Object.defineProperty(result, PLACEHOLDER, { writable: true, enumerable: false });
  if (Utils.isPlainObject(json)) Object.defineProperties(result, Object.getOwnPropertyDescriptors(json));
  // The result is always an object, so a string or a list can only appear when it is stringified.
  else Object.defineProperty(result, 'toJSON', { value: () => json });
}
