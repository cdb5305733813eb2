import type { Transform } from '../transforms/transform.js';
import { bind, bindingOf, type Presenter, type Subject } from './presenter.js';
import type { UrlOptions } from './url-options.js';

/** A variant or a preview of a file. It is made on its first request, or by `BlobService.process`. */
export class Representation {
  readonly #subject: Subject & { transform: Transform };

  /** @internal */
  constructor(presenter: Presenter, subject: Subject & { transform: Transform }) {
    this.#subject = subject;
    bind(this, { presenter });
  }

  /** The transform, in its canonical form. */
  get transform(): Transform {
    return this.#subject.transform;
  }

  /** A signed URL. Making it costs no query. */
  url(options?: UrlOptions): string {
    return bindingOf(this).presenter.url(this.#subject, options);
  }

  /** @internal */
  subject(): Subject {
    return this.#subject;
  }
}
