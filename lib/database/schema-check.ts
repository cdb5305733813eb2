import { Logger } from '@nestjs/common';
import { MISSING_TABLES_HINT } from './database-errors.js';
import type { Sql } from './sql.js';

/** Logs missing tables and foreign keys. It does not throw, because an app may create its tables after start-up. */
export async function warnOfSchemaProblems(sql: Sql): Promise<void> {
  const { blobs, attachments, uploads, variants, scopes } = sql.tables;
  const withoutKeys = scopes ? [blobs, scopes.totals, scopes.reservations] : [blobs];
  const tables = await sql
    .query<{ name: string; exists: boolean; keyed: boolean }>(
      `select name, to_regclass(name) is not null as exists, name = any($3::text[]) or exists (
         select from pg_constraint where conrelid = to_regclass(name) and confrelid = to_regclass($2)
       ) as keyed from unnest($1::text[]) name`,
      [[...withoutKeys, attachments, uploads, variants], blobs, withoutKeys],
    )
    .catch(() => []);
  const lacking = (what: 'exists' | 'keyed'): string =>
    tables.flatMap((table) => (table[what] ? [] : table.name)).join(', ');

  const logger = new Logger('ActiveBlob');
  if (lacking('exists')) logger.warn(`Tables are missing: ${lacking('exists')}. ${MISSING_TABLES_HINT}`);
  else if (lacking('keyed')) {
    logger.warn(
      `Tables lack their foreign keys: ${lacking('keyed')}. Without them, a purge can race with an upload and ` +
        `leaves rows behind. Migrate with MikroORM's "createForeignKeyConstraints" on.`,
    );
  }
}
