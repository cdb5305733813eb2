import { Injectable, RequestMethod } from '@nestjs/common';
import { withExtension } from '../file-types/filename-extension.js';
import { Transcoder } from '../processors/av/transcoder.js';
import { expiryIn, Signer } from '../tokens/signer.js';
import { isTranscode, type Transform } from '../transforms/transform.js';
import { type BlobFacts, type JsonHook, Presenter, type Subject } from '../urls/presenter.js';
import { roundedExpiryIn, type UrlDefaults } from '../urls/url-defaults.js';
import type { UrlOptions } from '../urls/url-options.js';
import { variantTypeOf } from '../variants/output-format.js';
import { VariantRenderer } from '../variants/variant-renderer.js';
import type { DownloadPayload } from './download-token.js';
import { RoutePaths } from './route-paths.js';
import { ServingSettings } from './serving-settings.js';
import { checkUrlOptions } from './url-options.schema.js';

/** Creates download URLs: `/<prefix>/<token>/<filename>`. The server reads only the token and ignores the filename. */
@Injectable()
export class UrlPresenter extends Presenter {
  readonly servesUrls: boolean;
  readonly json: JsonHook | undefined;

  constructor(
    private readonly settings: ServingSettings,
    private readonly signer: Signer,
    private readonly paths: RoutePaths,
    private readonly renderer: VariantRenderer,
    private readonly transcoder: Transcoder,
  ) {
    super();
    this.servesUrls = settings.routes !== false;
    this.json = settings.json;
  }

  defaultsFor(slot: UrlDefaults = {}): Omit<UrlOptions, 'filename'> {
    const { urls: module } = this.settings;
    const expiresIn = slot.expiresIn ?? module.expiresIn;
    return {
      expiresIn: expiresIn === false ? undefined : expiresIn,
      disposition: slot.disposition ?? module.disposition,
      delivery: slot.delivery ?? module.delivery,
    };
  }

  url(subject: Subject, options?: UrlOptions): string {
    const { blob, attachmentId, filename: ownName, transform } = subject;
    const defaults = this.defaultsFor(subject.urls);
    const { filename, disposition, delivery, expiresIn } = checkUrlOptions(options);
    const payload: DownloadPayload = {
      ...(attachmentId ? { a: attachmentId, f: filename } : { b: blob.id, f: filename ?? ownName }),
      t: transform,
      d: disposition ?? defaults.disposition,
      v: delivery ?? defaults.delivery,
      x: expiresIn ? expiryIn(expiresIn) : defaults.expiresIn && roundedExpiryIn(defaults.expiresIn),
    };
    const name = filename ?? ownName;
    const shownName = transform ? withExtension(name, variantTypeOf(blob, transform)) : name;
    const route = `${this.signer.sign('download', payload)}/${encodeSegment(shownName)}`;
    return this.paths.url(route, RequestMethod.GET);
  }

  whyNoPicture(blob: BlobFacts): string | undefined {
    return this.renderer.whyNoPicture(blob);
  }

  whyNoVariant(blob: BlobFacts, transform: Transform): string | undefined {
    return isTranscode(transform)
      ? this.transcoder.whyNoTranscode(blob, transform.format)
      : this.whyNoPicture(blob);
  }
}

/** Quotes and brackets are escaped too, so that the URL is safe in HTML attributes, CSS and Markdown. */
function encodeSegment(text: string): string {
  // A lone surrogate in a filename would make `encodeURIComponent` throw. The Buffer replaces it.
  return encodeURIComponent(Buffer.from(text).toString()).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}
