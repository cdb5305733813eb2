import { ActiveBlobError } from '../common/errors.js';
import { withFocus } from '../transforms/focus.js';
import { isTranscode, type Transform } from '../transforms/transform.js';
import { parseTransform } from '../transforms/transform.schema.js';
import { bindingOf, presentationOf, type Subject } from './presenter.js';
import { Representation } from './representation.js';
import { srcsetCandidates, type SrcsetOptions } from './srcset.js';
import type { UrlOptions } from './url-options.js';

/** The reading methods that blobs, uploads and attachments share. None of them makes a query. */
export abstract class ServedFile {
  /** @internal */
  abstract subject(): Subject;

  /** A signed URL, permanent unless `expiresIn` is given here or in the option `urls`. */
  url(options?: UrlOptions): string {
    return bindingOf(this).presenter.url(this.subject(), options);
  }

  /** Whether a picture can be made of this file. */
  get representable(): boolean {
    return bindingOf(this).presenter.whyNoPicture(this.subject().blob) === undefined;
  }

  /**
   * A transformed image, or video or sound in the format `'mp4'` or `'m4a'`. Takes a transform, or the name of one on
   * the slot.
   */
  variant(transform: string | Transform): Representation {
    const { type, contentType } = this.subject().blob;
    if (type === 'image' || isTranscode(transformOf(this, transform))) return this.representation(transform);
    throw new ActiveBlobError(
      'not_representable',
      `Only images have variants that are pictures, and this is ${contentType}. Use preview() or representation().`,
    );
  }

  /** A picture of a video, a PDF, an audio file's cover, or an app's own type. */
  preview(transform: string | Transform = {}): Representation {
    if (this.subject().blob.type !== 'image') return this.representation(transform);
    throw new ActiveBlobError(
      'not_representable',
      'An image has no preview. Use variant() or representation().',
    );
  }

  /** A variant or a preview, whichever fits the file. For a picture, it throws unless `representable`. */
  representation(transform: string | Transform = {}): Representation {
    const subject = this.subject();
    const parsed = transformOf(this, transform);
    const reason = whyNotApplicable(this, parsed);
    if (reason !== undefined) throw new ActiveBlobError('not_representable', reason);
    return new Representation(bindingOf(this).presenter, {
      ...subject,
      transform: withFocus(parsed, subject.custom),
    });
  }

  /** The value of an `<img srcset>` attribute. No candidate is larger than the original. */
  srcset({ widths, densities, variant = {}, ...urlOptions }: SrcsetOptions): string {
    return srcsetCandidates(this.subject().blob, transformOf(this, variant), { widths, densities })
      .map(({ transform, descriptor }) => `${this.representation(transform).url(urlOptions)} ${descriptor}`)
      .join(', ');
  }
}

/** The URL of each named variant that applies to the file. */
export function variantUrls(file: ServedFile): Record<string, string> {
  if (!bindingOf(file).presenter.servesUrls) return {};
  return Object.fromEntries(
    [...(presentationOf(file)?.variants ?? [])]
      .filter(([, transform]) => whyNotApplicable(file, transform) === undefined)
      .map(([name]) => [name, file.representation(name).url()]),
  );
}

function whyNotApplicable(file: ServedFile, transform: Transform): string | undefined {
  return bindingOf(file).presenter.whyNoVariant(file.subject().blob, transform);
}

function transformOf(file: ServedFile, transform: string | Transform): Transform {
  if (typeof transform !== 'string') return parseTransform(transform);
  const variants = presentationOf(file)?.variants;
  const named = variants?.get(transform);
  if (named) return named;
  const known = [...(variants?.keys() ?? [])].join(', ') || 'none';
  throw new ActiveBlobError(
    'invalid_transform',
    `No variant is named "${transform}". The slot has: ${known}.`,
  );
}

/** Returns `undefined` in an app without routes, so that `toJSON` does not throw there. */
export function urlIfServed(file: ServedFile): string | undefined {
  return bindingOf(file).presenter.servesUrls ? file.url() : undefined;
}
