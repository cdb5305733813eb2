/** The module's options for signing. Also their injection token. */
export abstract class TokenSettings {
  /** The first one signs, and all of them verify. */
  abstract readonly secrets: readonly [string, ...string[]];
  abstract readonly signedIdExpiresIn: number;
}
