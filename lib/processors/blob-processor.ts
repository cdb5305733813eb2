import { Injectable } from '@nestjs/common';
import * as v from 'valibot';
import { check, optionsOf, text } from '../common/check.js';
import { normalizeContentType } from '../file-types/content-type.js';

/** A file for a processor to read. It must not change it. */
export interface BlobFile {
  /** Has no telling name or extension. */
  path: string;
  contentType: string;
  size: number;
  /** Aborts at the deadline, and when the app closes. Pass it to whatever you start. */
  signal: AbortSignal;
}

/** What a preview is asked to show. */
export interface PreviewOptions {
  /** What `analyze` found. */
  metadata: Readonly<Record<string, unknown>>;
  /** From 1. */
  page?: number;
  /** In seconds. */
  time?: number;
  /** Whether the variant can keep several frames. */
  animated: boolean;
  /** The factor by which a picture of this size is going to be scaled. Drawing at it is sharpest and quickest. */
  scaleFor: (size: { width: number; height: number }) => number;
}

/** A picture to make variants of. */
export interface Preview {
  /** The bytes or the path of a JPEG, PNG, WebP, AVIF, GIF or TIFF. */
  image: Uint8Array | string;
  /** The factor at which it was drawn, which a `crop` is multiplied by. Default: 1. */
  scale?: number;
}

/** What a class with `@BlobProcessor()` implements. */
export interface Processor {
  /** Gives the blob's `metadata`, as JSON. If it throws, the blob is stored all the same. */
  analyze(file: BlobFile): object | Promise<object>;
  /** Gives a picture of the file, to which the transform is then applied. */
  preview?(file: BlobFile, options: PreviewOptions): Uint8Array | Preview | Promise<Uint8Array | Preview>;
  /** Decides `representable`: `true`, or `false` or the reason why not. `metadata` is empty until analysed. */
  canPreview?(blob: { contentType: string; metadata: Readonly<Record<string, unknown>> }): boolean | string;
}

/** Options of `@BlobProcessor()`. */
export interface BlobProcessorOptions {
  /** Becomes the `type` of the blobs. */
  type: string;
  /** Such as `'model/stl'` or `'model/*'`. */
  contentTypes: readonly string[];
}

export const PROCESSOR_OPTIONS = Symbol('activeblob:processor');

const PATTERN_HINT = "use types such as 'model/stl' or 'model/*'";
const pattern = v.pipe(
  v.string(PATTERN_HINT),
  v.transform((type) => (/^(\*|[a-z]+)\/\*$/.test(type) ? type : normalizeContentType(type))),
  v.string(PATTERN_HINT),
);
const schema = optionsOf({
  type: v.pipe(
    text,
    v.notValue('file', "'file' means that no processor reads the blob; use a name of your own"),
  ),
  contentTypes: v.pipe(v.array(pattern, PATTERN_HINT), v.nonEmpty(PATTERN_HINT)),
});

/** Makes a provider read blobs of some content types. The most specific type wins; on a tie, the app's provider. */
export function BlobProcessor(
  options: BlobProcessorOptions,
): (target: new (...dependencies: never[]) => Processor) => void {
  return (target) => {
    Reflect.defineMetadata(
      PROCESSOR_OPTIONS,
      check(schema, options, `@BlobProcessor on ${target.name}`),
      target,
    );
    Injectable()(target);
  };
}
