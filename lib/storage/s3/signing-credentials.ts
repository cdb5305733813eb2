import type { S3Client } from '@aws-sdk/client-s3';
import { Logger } from '@nestjs/common';
import { within } from '../../common/deadline.js';
import { messageOf } from '../../common/errors.js';

/**
 * The minimum time between renewals. Even new credentials may expire before a URL does, and we must not fetch them
 * again for every URL.
 */
const RENEWAL_GAP_MS = 60_000;
const RENEWAL_TIMEOUT_SECONDS = 3;

/**
 * Renews credentials early. A signed URL expires with the credentials that signed it, and the SDK renews them only
 * in their last minutes.
 */
export class SigningCredentials {
  // A private name keeps the credentials out of logs and JSON.
  readonly #client: S3Client;
  private readonly logger = new Logger('ActiveBlob');
  private lastRenewal?: { startedAt: number; done: Promise<void> };

  constructor(client: S3Client) {
    this.#client = client;
  }

  /** Makes the client fetch new credentials if the current ones expire within `seconds`. */
  async renewFor(seconds: number): Promise<void> {
    const { expiration } = await this.#client.config.credentials();
    const now = Date.now();
    if (!expiration || expiration.getTime() >= now + seconds * 1000) return;
    if (!this.lastRenewal || now - this.lastRenewal.startedAt >= RENEWAL_GAP_MS)
      this.lastRenewal = { startedAt: now, done: this.renew() };
    await this.lastRenewal.done;
  }

  /** Never throws, because the current credentials still work. */
  private async renew(): Promise<void> {
    try {
      await within(RENEWAL_TIMEOUT_SECONDS, this.#client.config.credentials({ forceRefresh: true }));
    } catch (error) {
      this.logger.warn(
        `S3 URLs may expire early, because the credentials were not renewed: ${messageOf(error)}`,
      );
    }
  }
}
