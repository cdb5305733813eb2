import { Injectable } from '@nestjs/common';
import * as v from 'valibot';
import { check, optionsOf, text } from '../common/check.js';
import { normalizeContentType } from '../file-types/content-type.js';

/** A file for a processor to read. The processor must not change it. */
export interface BlobFile {
  /** The path does not contain the original filename or extension. */
  path: string;
  contentType: string;
  size: number;
  /** Aborts at the timeout, and when the app closes. Pass it to any work that you start. */
  signal: AbortSignal;
}

/** What a preview is asked to show. */
export interface PreviewOptions {
  /** What `analyze` found. */
  metadata: Readonly<Record<string, unknown>>;
  /** The page to show. The first page is 1. */
  page?: number;
  /** The time of the frame to show, in seconds. */
  time?: number;
  /** Whether the variant can keep several frames. */
  animated: boolean;
  /**
   * Returns the factor by which a picture of this size will be scaled. Draw at this factor for the sharpest and
   * fastest result.
   */
  scaleFor: (size: { width: number; height: number }) => number;
}

/** A picture to make variants of. */
export interface Preview {
  /** The bytes or the path of a JPEG, PNG, WebP, AVIF, GIF or TIFF. */
  image: Uint8Array | string;
  /** The factor at which the picture was drawn. A `crop` is multiplied by it. Default: 1. */
  scale?: number;
}

/** What a class with `@BlobProcessor()` implements. */
export interface Processor {
  /** Returns the blob's `metadata`, which is stored as JSON. If this method throws, the blob is still stored. */
  analyze(file: BlobFile): object | Promise<object>;
  /** Returns a picture of the file. The transform is then applied to that picture. */
  preview?(file: BlobFile, options: PreviewOptions): Uint8Array | Preview | Promise<Uint8Array | Preview>;
  /**
   * Decides `representable`. Return `true` if a preview is possible, and otherwise `false` or the reason.
   * `metadata` is empty until the blob is analysed.
   */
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

/**
 * Registers a provider as the processor for some content types. The processor with the most specific type is
 * used. If two are equally specific, the app's processor is preferred to the built-in one.
 */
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
