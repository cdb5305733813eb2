import {
  BlobSASPermissions,
  type BlobClient,
  type BlobServiceClient,
  type UserDelegationKey,
} from '@azure/storage-blob';
import { MAX_SIGNATURE_SECONDS, type Requests } from '../cloud/requests.js';

const CLOCK_SKEW_MS = 5 * 60_000;
const KEY_MARGIN_MS = 3600_000;

interface Grant {
  /** `r` reads, and `c` creates without ever replacing. */
  permission: 'r' | 'c';
  expiresIn: number;
  contentType?: string;
  contentDisposition?: string;
}

/** Makes SAS URLs with the account key, or with a user delegation key when the client has a token. */
export class AzureSigner {
  private delegationKey?: UserDelegationKey;

  constructor(
    private readonly service: BlobServiceClient,
    private readonly requests: Requests,
  ) {}

  /**
   * False for a client that has only a SAS. `instanceof` would fail here, because the SDK's CommonJS build has its
   * own classes.
   */
  get canSign(): boolean {
    return 'computeHMACSHA256' in this.service.credential || 'getToken' in this.service.credential;
  }

  sign(key: string, blob: BlobClient, { permission, expiresIn, ...headers }: Grant): Promise<string> {
    return this.requests.sign(key, expiresIn, async (seconds) => {
      const expiresOn = new Date(Date.now() + seconds * 1000);
      const sas = { ...headers, permissions: BlobSASPermissions.parse(permission), expiresOn };
      if (!('getToken' in this.service.credential)) return blob.generateSasUrl(sas);
      return blob.generateUserDelegationSasUrl(sas, await this.keyValidUntil(expiresOn));
    });
  }

  /** A SAS expires when its key does. The margin lets us reuse one key for the URLs of the next hour. */
  private async keyValidUntil(expiresOn: Date): Promise<UserDelegationKey> {
    if (this.delegationKey && this.delegationKey.signedExpiresOn >= expiresOn) return this.delegationKey;
    const start = Date.now() - CLOCK_SKEW_MS;
    const end = Math.min(expiresOn.getTime() + KEY_MARGIN_MS, start + MAX_SIGNATURE_SECONDS * 1000);
    this.delegationKey = await this.service.getUserDelegationKey(new Date(start), new Date(end));
    return this.delegationKey;
  }
}
