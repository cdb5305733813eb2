import { ActiveBlobError } from '../common/errors.js';
import type { Transform } from '../transforms/transform.js';
import type { UrlDefaults } from './url-defaults.js';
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
  /** If this is set, the URL stops working when the attachment is removed. */
  attachmentId?: string;
  filename: string;
  transform?: Transform;
  /** The attachment's own metadata, which may have a focus. */
  custom?: unknown;
  /** The defaults of the file's slot. They win over those of the module. */
  urls?: UrlDefaults;
}

/** The `json` option of a slot or of the module. */
export type JsonHook = (json: never, file: never) => unknown;

/** Lets entities build URLs synchronously with their app's settings. The class is also the injection token. */
export abstract class Presenter {
  /** Whether the app has routes for URLs to point at. */
  abstract readonly servesUrls: boolean;
  abstract readonly json: JsonHook | undefined;
  /** Returns the module's defaults, overridden by those of a slot. */
  abstract defaultsFor(slot?: UrlDefaults): Omit<UrlOptions, 'filename'>;
  abstract url(subject: Subject, options?: UrlOptions): string;
  /** Returns the reason why no picture can be made of the blob, or `undefined` if one can be made. */
  abstract whyNoPicture(blob: BlobFacts): string | undefined;
  /** The same for one variant, which may also be video or sound. */
  abstract whyNoVariant(blob: BlobFacts, transform: Transform): string | undefined;
}

export type NamedVariants = ReadonlyMap<string, Transform>;

/** The options of a slot that decide what its files give out. */
export interface SlotPresentation {
  variants?: NamedVariants;
  urls?: UrlDefaults;
  json?: JsonHook;
}

interface Binding {
  presenter: Presenter;
  slot?: () => SlotPresentation | undefined;
}

/**
 * Bindings are stored outside the objects, so that serializers do not find them. Each object has its own binding,
 * so that two apps in one process stay separate.
 */
const bindings = new WeakMap<object, Binding>();

export function bind(file: object, binding: Binding): void {
  bindings.set(file, binding);
}

/** Returns `undefined` for a file that has no slot. */
export function presentationOf(file: object): SlotPresentation | undefined {
  return bindings.get(file)?.slot?.();
}

export function bindingOf(file: object): Binding {
  const binding = bindings.get(file);
  if (binding) return binding;
  throw new ActiveBlobError(
    'misused',
    `This ${file.constructor.name} belongs to no running ActiveBlobModule. Load it after the app has started.`,
  );
}
