import { createHmac, randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { TokenSettings } from '../tokens/token-settings.js';

/**
 * Creates the ids of stored objects. An id is a random UUID whose last eight digits are a signature of the rest. Upkeep
 * uses the signature to tell this app's objects from others in the same bucket, even from those of another app that
 * uses this module.
 */
@Injectable()
export class ObjectIds {
  constructor(private readonly settings: TokenSettings) {}

  create(): string {
    return signed(randomUUID(), this.settings.secrets[0]);
  }

  /** Use this only for an object without a row. An object with a row is ours, whichever secret signed its id. */
  isOurs(id: string): boolean {
    return this.settings.secrets.some((secret) => signed(id, secret) === id);
  }
}

function signed(uuid: string, secret: string): string {
  const random = uuid.slice(0, 28);
  return (
    random + createHmac('sha256', secret).update(`activeblob.1.object.${random}`).digest('hex').slice(0, 8)
  );
}
