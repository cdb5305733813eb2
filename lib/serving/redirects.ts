import type { IncomingMessage, ServerResponse } from 'node:http';
import { Injectable } from '@nestjs/common';
import type { Content } from '../blobs/blob-reader.js';
import { STORAGE_URL_SECONDS } from '../blobs/storages.js';
import { canRunScript } from '../file-types/content-type.js';
import { isMp4Relative } from '../file-types/playable-type.js';
import { addVary } from './cache-headers.js';
import { dispositionOf } from './content-headers.js';
import type { SendOptions } from './send-options.js';
import { ServingSettings } from './serving-settings.js';
import { StorageUrls } from './storage-urls.js';

/** A player requests every later range from the storage's URL, and never asks the app for a new URL. */
const PLAYBACK_SECONDS = 6 * 3600;
/** A cached redirect expires this long before its target does, to allow for clock skew and slow requests. */
const MARGIN_SECONDS = 60;

interface Redirect {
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
    options: SendOptions,
  ): Promise<Redirect | undefined> {
    // A signed URL works only for GET, and a storage does not send the headers that stop scripts from running.
    if (options.delivery === 'proxy' || request.method === 'HEAD' || canRunScript(content.contentType))
      return undefined;

    const isOpenToAll =
      options.cache.shared && dispositionOf(content.contentType, options.disposition) === 'inline';
    const publicUrl = isOpenToAll ? this.urls.publicUrl(content) : undefined;
    if (publicUrl === undefined) return this.toSignedUrl(content, options);

    // Older objects were stored without a charset, and a public URL cannot override their type.
    if (await this.urls.isKnownUtf8(content, options)) return undefined;
    if (isMp4Relative(content.contentType)) {
      // A <video> tag plays the file under any type. The app must send it only when a browser opens it as a page.
      addVary(response, 'Accept');
      if (request.headers.accept?.includes('text/html')) return undefined;
    }
    return { location: publicUrl, maxAge: cacheSeconds(options, Infinity) };
  }

  private async toSignedUrl(content: Content, options: SendOptions): Promise<Redirect | undefined> {
    const longest = this.maxLifetime(content, options);
    if (longest === undefined) return undefined;
    const expiresIn = Math.max(Math.floor(Math.min(longest, options.expiresIn)), 1);
    const location = await this.urls.signedUrl(content, { ...options, expiresIn });
    return location === undefined ? undefined : { location, maxAge: cacheSeconds(options, expiresIn) };
  }

  /**
   * Returns the maximum lifetime of the storage's URL in seconds. Returns `undefined` for guarded audio and video,
   * because a URL that lasts through playback would bypass the app's check for too long.
   */
  private maxLifetime({ contentType }: Content, { guarded, delivery }: SendOptions): number | undefined {
    const { routes } = this.settings;
    if (routes && routes.redirectExpiresIn !== undefined) return routes.redirectExpiresIn;
    if (!/^(?:audio|video)\//.test(contentType)) return STORAGE_URL_SECONDS;
    if (!guarded) return PLAYBACK_SECONDS;
    return delivery === 'redirect' ? STORAGE_URL_SECONDS : undefined;
  }
}

/**
 * A redirect is cached only briefly, even if its target lasts long. Playback needs the target's whole lifetime, and
 * the credentials that signed the target may expire sooner.
 */
function cacheSeconds({ cache }: SendOptions, targetLifetime: number): number {
  return Math.min(cache.maxAge, Math.min(targetLifetime, STORAGE_URL_SECONDS) - MARGIN_SECONDS);
}
