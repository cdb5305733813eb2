/** The module's options for the database. The class is also their injection token. */
export abstract class DatabaseSettings {
  abstract readonly contextName?: string;
  abstract readonly poolSize: number;
}
