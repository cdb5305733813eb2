export type Parameter = string | number | boolean | null | readonly string[];

/** Quoted and schema-qualified. */
export interface Tables {
  blobs: string;
  attachments: string;
  uploads: string;
  variants: string;
  /** Absent unless the app has added `activeBlobScopeEntities`. */
  scopes?: ScopeTables;
  /** Where the app's entities keep the ids of blobs. */
  blobColumns: readonly BlobColumn[];
}

export interface ScopeTables {
  totals: string;
  reservations: string;
}

/** The names are not quoted. The schema `*` means the schema of every tenant. */
export interface BlobColumn {
  schema?: string;
  table: string;
  column: string;
}

/** Runs statements with `$1` parameters, on the module's pool or inside a transaction. */
export interface Sql {
  readonly tables: Tables;
  /** MikroORM's transaction, if the statements run inside one. */
  readonly ormTransaction?: object;
  /** Use `prepare` for statements with a fixed text that run during a request. */
  query<Row = unknown>(text: string, parameters?: Parameter[], options?: { prepare: true }): Promise<Row[]>;
}

/**
 * The list of ids in `$1`, for `= any(...)`. The subquery hides the list's length from the planner. For a short list,
 * PostgreSQL would plan a prepared statement again for each call. For a long one, it would start parallel workers.
 */
export const ID_LIST = '(select $1::uuid[])::uuid[]';

export function quoteName(...parts: string[]): string {
  return parts.map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
}

/** Returns JSON that `jsonb` accepts. It refuses NUL and lone surrogates, so they become U+FFFD. */
export function toJsonb(value: unknown): string {
  return JSON.stringify(value).replace(/\\(?:\\|u0000|ud[89a-f]..)/g, (escape) =>
    escape === '\\\\' ? escape : '\ufffd',
  );
}
