import { createHmac, createSecretKey, type KeyObject, timingSafeEqual } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { TokenSettings } from './token-settings.js';

const VERSION = '1';
const TOKEN = /^1\.([\w-]+)\.([\w-]{22})$/;

/** A token is valid only for the purpose that it was signed for. */
type Purpose = 'download' | 'attach' | 'direct-upload';

export interface Payload {
  /** Expiry, in seconds since 1970. */
  x?: number;
}

/**
 * Tokens are `1.<base64url JSON>.<base64url of 16 bytes of HMAC-SHA-256>`. Every later release must still verify the
 * tokens that were issued.
 */
@Injectable()
export class Signer {
  private readonly signingKey: KeyObject;
  private readonly keys: KeyObject[];

  constructor({ secrets }: TokenSettings) {
    this.signingKey = createSecretKey(secrets[0], 'utf8');
    this.keys = secrets.map((secret) => createSecretKey(secret, 'utf8'));
  }

  sign(purpose: Purpose, payload: Payload): string {
    const encoded = Buffer.from(JSON.stringify(payload)).toString('base64url');
    return `${VERSION}.${encoded}.${mac(this.signingKey, purpose, encoded)}`;
  }

  /** The payload, expired or not, or `undefined` if we did not sign this for the purpose. */
  verify(purpose: Purpose, token: unknown): Payload | undefined {
    const [, encoded, given] = (typeof token === 'string' ? TOKEN.exec(token) : null) ?? [];
    if (encoded === undefined || given === undefined) return undefined;
    const signedBy = (key: KeyObject): boolean =>
      timingSafeEqual(Buffer.from(mac(key, purpose, encoded)), Buffer.from(given));
    if (!this.keys.some(signedBy)) return undefined;
    return JSON.parse(Buffer.from(encoded, 'base64url').toString()) as Payload;
  }
}

export function expiryIn(seconds: number, from = Date.now()): number {
  return Math.round(from + seconds * 1000) / 1000;
}

/** `Infinity` for a token that does not expire. */
export function secondsLeft({ x: expiry = Infinity }: Payload): number {
  return expiry - Date.now() / 1000;
}

function mac(key: KeyObject, purpose: Purpose, encoded: string): string {
  const digest = createHmac('sha256', key).update(`activeblob.${VERSION}.${purpose}.${encoded}`).digest();
  return digest.toString('base64url', 0, 16);
}
