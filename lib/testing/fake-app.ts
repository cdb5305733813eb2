/* eslint-disable @typescript-eslint/no-unsafe-class-instance-assignment -- these classes are injection tokens, which Nest also fills with other objects */
import { ApplicationConfig } from '@nestjs/core';
import type { ActiveBlobOptions } from '../options/options.js';
import { Settings } from '../options/settings.js';
import { whyNotTranscodable } from '../processors/av/transcodable.js';
import type { Transcoder } from '../processors/av/transcoder.js';
import { RoutePaths } from '../serving/route-paths.js';
import { UrlPresenter } from '../serving/url-presenter.js';
import { MemoryStorage } from '../storage/memory.storage.js';
import { SignedIds } from '../tokens/signed-ids.js';
import { Signer } from '../tokens/signer.js';
import type { BlobFacts, Presenter } from '../urls/presenter.js';
import type { VariantRenderer } from '../variants/variant-renderer.js';

/** It is public, and no app has it. So a fake's URL or signed id opens nothing. */
const SECRET = 'the-secret-of-fake-files-which-no-app-has';

/** The parts of the module that a file needs for its URLs and its signed id. */
export function createFakeApp({ urls, json }: Pick<ActiveBlobOptions, 'urls' | 'json'>): {
  presenter: Presenter;
  signedIds: SignedIds;
} {
  const settings = new Settings({ secret: SECRET, storage: new MemoryStorage(), urls, json });
  const signer = new Signer(settings);
  const paths = new RoutePaths(settings, new ApplicationConfig());
  return {
    presenter: new UrlPresenter(
      settings,
      signer,
      paths,
      { whyNoPicture } as VariantRenderer,
      { whyNoTranscode: whyNotTranscodable } as Transcoder,
    ),
    signedIds: new SignedIds(signer, settings),
  };
}

/** Answers as an app that has all decoders would, so that a test does not depend on what is installed. */
function whyNoPicture({ type, contentType, metadata }: BlobFacts): string | undefined {
  const hasNoPicture =
    type === 'file' ||
    metadata.encrypted === true ||
    ((type === 'audio' || metadata.video === false) && !metadata.coverArt);
  return hasNoPicture ? `No picture can be made of this file (${contentType}).` : undefined;
}
