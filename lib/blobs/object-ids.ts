import { createHmac, randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { TokenSettings } from '../tokens/token-settings.js';

/**
 * The ids of rows that name a stored object: random UUIDs whose last eight digits sign the rest. By those, upkeep
 * tells this app's objects from others in the same bucket, those of another app with this module too.
 */
@Injectable()
export class ObjectIds {
  constructor(private readonly settings: TokenSettings) {}

  create(): string {
    return signed(randomUUID(), this.settings.secrets[0]);
  }

  /** Only for what has no row: an object that has one is ours, whichever secret made its id. */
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
