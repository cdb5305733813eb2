import * as v from 'valibot';
import type { EntityOf } from '../attachments/slot.decorators.js';
import type { SlotOptions } from '../attachments/slot.js';
import { byteSize, callable, optionsOf, text } from '../common/check.js';
import type { ActiveBlobOptions } from '../options/options.js';
import { urlDefaultsSchema } from '../urls/url-defaults.js';

/** Options of `fakeUpload()`. */
export interface FakeUploadOptions {
  /** Default: `'photo.jpg'`, or `file` with the extension of `contentType`. */
  filename?: string;
  /** Default: the type that the filename's extension stands for. */
  contentType?: string;
  /** Bytes, or text such as `'2MB'`. Default: 1024. */
  size?: number | string;
  /** `metadata` is what analysis would find. An image or a video is 1600 by 1200 pixels by default. */
  blob?: { id?: string; type?: string; metadata?: Record<string, unknown> };
  /** With `slot`, gives the fake that slot's `variants`, `urls` and `json`. */
  entity?: EntityOf<object>;
  slot?: string;
  /** Named variants, in place of `entity` and `slot`. */
  variants?: SlotOptions['variants'];
  /** The module's option of this name. */
  urls?: ActiveBlobOptions['urls'];
  /** The module's option of this name. */
  json?: ActiveBlobOptions['json'];
}

/** Options of `fakeAttachment()`. */
export interface FakeAttachmentOptions extends FakeUploadOptions {
  /** Default: a new id, whose `createdAt` is now. */
  id?: string;
  /** The app's own data, such as a title. */
  metadata?: Record<string, unknown>;
  /** Default: 0. */
  position?: number;
}

const data = v.record(v.string(), v.unknown(), 'use an object');

const uploadEntries = {
  filename: v.optional(text),
  contentType: v.optional(v.pipe(text, v.includes('/', "use a type such as 'image/png'"))),
  size: v.optional(byteSize, 1024),
  blob: v.optional(optionsOf({ id: v.optional(text), type: v.optional(text), metadata: v.optional(data) })),
  entity: v.optional(
    v.custom<EntityOf<object>>(
      (entity) => typeof entity === 'function' || 'meta' in Object(entity),
      "use an entity's class or schema",
    ),
  ),
  slot: v.optional(text),
  // `parseSlot` checks them.
  variants: v.optional(v.custom<SlotOptions['variants']>(() => true)),
  urls: v.optional(urlDefaultsSchema),
  json: v.optional(callable<NonNullable<ActiveBlobOptions['json']>>()),
};

export const fakeUploadSchema = optionsOf(uploadEntries);

export const fakeAttachmentSchema = optionsOf({
  ...uploadEntries,
  id: v.optional(text),
  metadata: v.optional(data),
  position: v.optional(v.number('use a number'), 0),
});

export type FakeSettings = v.InferOutput<typeof fakeUploadSchema>;
