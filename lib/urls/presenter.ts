import { ActiveBlobError } from '../common/errors.js';
import type { Transform } from '../transforms/transform.js';
import type { UrlOptions } from './url-options.js';

/** What is known of a blob without reading it. */
export interface BlobFacts {
  readonly id: string;
  readonly type: string;
  readonly contentType: string;
  readonly metadata: Readonly<Record<string, unknown>>;
}

/** What a URL points at. */
export interface Subject {
  blob: BlobFacts;
  /** With it, the URL ends when the attachment does. */
  attachmentId?: string;
  filename: string;
  transform?: Transform;
}

/** What entities need of their app to answer synchronously. Also its injection token. */
export abstract class Presenter {
  /** Whether the app has routes for URLs to point at. */
  abstract readonly servesUrls: boolean;
  abstract url(subject: Subject, options?: UrlOptions): string;
  /** Why no picture can be made of the blob, if none can. */
  abstract whyNoPicture(blob: BlobFacts): string | undefined;
}

export type NamedVariants = ReadonlyMap<string, Transform>;

interface Binding {
  presenter: Presenter;
  variants?: () => NamedVariants | undefined;
}

/** Kept beside the objects, so that no serializer finds it, and per object, so that two apps do not mix. */
const bindings = new WeakMap<object, Binding>();

export function bind(file: object, binding: Binding): void {
  bindings.set(file, binding);
}

export function bindingOf(file: object): Binding {
  const binding = bindings.get(file);
  if (binding) return binding;
  throw new ActiveBlobError(
    'misused',
    `This ${file.constructor.name} belongs to no running ActiveBlobModule. Load it after the app has started.`,
  );
}
