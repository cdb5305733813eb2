/** The module's options for the database. Also their injection token. */
export abstract class DatabaseSettings {
  abstract readonly contextName?: string;
  abstract readonly poolSize: number;
}
