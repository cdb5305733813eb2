import type { IncomingMessage, ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import type { Content } from '../blobs/blob-reader.js';
import { STORAGE_URL_SECONDS } from '../blobs/storages.js';
import { canRunScript } from '../file-types/content-type.js';
import { isMp4Relative } from '../file-types/playable-type.js';
import { addVary } from './cache-headers.js';
import { dispositionOf } from './content-headers.js';
import type { Sending } from './sending.js';
import { ServingSettings } from './serving-settings.js';
import { StorageUrls } from './storage-urls.js';

/** A player asks the redirect's target for each later part, and never comes back to the app for a new one. */
const PLAYBACK_SECONDS = 6 * 3600;
/** Time left to the target of a cached redirect, for slow clocks and slow requests. */
const MARGIN_SECONDS = 60;

export interface Redirect {
  location: string;
  /** Seconds for which the client may cache the redirect. */
  maxAge: number;
}

/** Decides whether a download is redirected, where to and for how long. */
@Injectable()
export class Redirects {
  constructor(
    private readonly settings: ServingSettings,
    private readonly urls: StorageUrls,
  ) {}

  /** Resolves to `undefined` if the app must send the bytes itself. */
  async find(
    request: IncomingMessage,
    response: ServerResponse,
    content: Content,
    sending: Sending,
  ): Promise<Redirect | undefined> {
    // A signed URL is good for GET alone, and no storage would add the headers that keep script from running.
    if (sending.delivery === 'proxy' || request.method === 'HEAD' || canRunScript(content.contentType))
      return undefined;

    const isOpenToAll =
      sending.cache.shared && dispositionOf(content.contentType, sending.disposition) === 'inline';
    const publicUrl = isOpenToAll ? this.urls.publicUrl(content) : undefined;
    if (publicUrl === undefined) return this.toSignedUrl(content, sending);

    // An older object is stored under its plain type, which a public URL cannot override.
    if (await this.urls.isKnownUtf8(content, sending)) return undefined;
    if (isMp4Relative(content.contentType)) {
      // A <video> plays it under any type, so only a request for a page of its own needs the app.
      addVary(response, 'Accept');
      if (request.headers.accept?.includes('text/html')) return undefined;
    }
    return { location: publicUrl, maxAge: cacheSeconds(sending, Infinity) };
  }

  private async toSignedUrl(content: Content, sending: Sending): Promise<Redirect | undefined> {
    const longest = this.longestLife(content, sending);
    if (longest === undefined) return undefined;
    const expiresIn = Math.max(Math.floor(Math.min(longest, sending.expiresIn)), 1);
    const location = await this.urls.signedUrl(content, { ...sending, expiresIn });
    return location === undefined ? undefined : { location, maxAge: cacheSeconds(sending, expiresIn) };
  }

  /** In seconds, or `undefined` if a URL that lasts through playback would bypass the app's check for too long. */
  private longestLife({ contentType }: Content, { guarded, delivery }: Sending): number | undefined {
    const { routes } = this.settings;
    if (routes && routes.redirectExpiresIn !== undefined) return routes.redirectExpiresIn;
    if (!/^(?:audio|video)\//.test(contentType)) return STORAGE_URL_SECONDS;
    if (!guarded) return PLAYBACK_SECONDS;
    return delivery === 'redirect' ? STORAGE_URL_SECONDS : undefined;
  }
}

/** Short for a long-lived target too: playback needs its whole life, and its credentials may end sooner. */
function cacheSeconds({ cache }: Sending, targetLife: number): number {
  return Math.min(cache.maxAge, Math.min(targetLife, STORAGE_URL_SECONDS) - MARGIN_SECONDS);
}
