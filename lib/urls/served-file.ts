import { ActiveBlobError } from '../common/errors.js';
import type { Transform } from '../transforms/transform.js';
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

  /** A transformed image. Takes a transform, or the name of one on the slot. */
  variant(transform: string | Transform): Representation {
    const { type, contentType } = this.subject().blob;
    if (type === 'image') return this.representation(transform);
    throw new ActiveBlobError(
      'not_representable',
      `Only images have variants, and this is ${contentType}. Use preview() or representation().`,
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

  /** A variant of an image, or a preview of anything else. Throws unless `representable`. */
  representation(transform: string | Transform = {}): Representation {
    const { presenter } = bindingOf(this);
    const subject = this.subject();
    const reason = presenter.whyNoPicture(subject.blob);
    if (reason !== undefined) throw new ActiveBlobError('not_representable', reason);
    return new Representation(presenter, { ...subject, transform: transformOf(this, transform) });
  }

  /** The value of an `<img srcset>` attribute. No candidate is larger than the original. */
  srcset({ widths, densities, variant = {}, ...urlOptions }: SrcsetOptions): string {
    return srcsetCandidates(this.subject().blob, transformOf(this, variant), { widths, densities })
      .map(({ transform, descriptor }) => `${this.representation(transform).url(urlOptions)} ${descriptor}`)
      .join(', ');
  }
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
