import type { Readable } from 'node:stream';
import * as v from 'valibot';
import { callable, optionsOf } from '../../common/check.js';
import { hasMethods } from '../../common/has-methods.js';

/** Options of resumable uploads. The types are loose, since `@tus/server` is an optional peer. */
export interface ResumableOptions {
  /** A tus store, for the bytes of unfinished uploads. Default: a folder inside `tempDir`. */
  store?: { getUpload(id: string): Promise<unknown> };
  /** Reads a finished upload from a store that has no `read` method of its own. */
  read?: (id: string) => Readable | Promise<Readable>;
  /** Deletes a finished upload that the store's own `remove` does not find, as happens with `S3Store`. */
  remove?: (id: string) => Promise<unknown>;
  /** A tus locker. Default: one that locks within this process. */
  locker?: { newLock(id: string): unknown };
}

function withMethod<T>(method: string, hint: string): v.GenericSchema<T> {
  return v.custom<T>((value) => hasMethods(value, method), hint);
}

const options = v.pipe(
  optionsOf({
    store: v.optional(
      withMethod<ResumableOptions['store']>(
        'getUpload',
        'use a tus store such as new FileStore({ directory })',
      ),
    ),
    read: v.optional(callable<ResumableOptions['read']>()),
    remove: v.optional(callable<ResumableOptions['remove']>()),
    locker: v.optional(withMethod<ResumableOptions['locker']>('newLock', 'use a tus locker')),
  }),
  v.check(
    ({ store, read }) => !store || read !== undefined || hasMethods(store, 'read'),
    'this store cannot read its uploads back; add read: (id) => a stream of the upload',
  ),
);

export const resumableSchema: v.GenericSchema<unknown, ResumableOptions | false> = v.pipe(
  v.unknown(),
  v.transform((value) => (value === true ? {} : value)),
  v.lazy((value) => (value === false ? v.literal(false) : options)),
);
