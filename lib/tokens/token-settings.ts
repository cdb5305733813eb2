/** The module's options for signing. The class is also their injection token. */
export abstract class TokenSettings {
  /** The first one signs, and all of them verify. */
  abstract readonly secrets: readonly [string, ...string[]];
  abstract readonly signedIdExpiresIn: number;
}
