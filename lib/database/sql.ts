export type Parameter = string | number | boolean | null | readonly string[];

/** Quoted and schema-qualified. */
export interface Tables {
  blobs: string;
  attachments: string;
  uploads: string;
  variants: string;
  /** Where the app's entities keep the ids of blobs. */
  blobColumns: readonly BlobColumn[];
}

/** Not quoted. The schema `*` stands for every tenant's. */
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
  /** `prepare` is for fixed texts on a request's path. */
  query<Row = unknown>(text: string, parameters?: Parameter[], options?: { prepare: true }): Promise<Row[]>;
}

export function quoteName(...parts: string[]): string {
  return parts.map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
}

/** JSON that `jsonb` takes: NUL and lone surrogates, which it refuses, become U+FFFD. */
export function toJsonb(value: unknown): string {
  return JSON.stringify(value).replace(/\\(?:\\|u0000|ud[89a-f]..)/g, (escape) =>
    escape === '\\\\' ? escape : '\ufffd',
  );
}
