import { ActiveBlobError, messageOf, systemCodeOf } from '../common/errors.js';

const UNDEFINED_TABLE = '42P01';
export const LOCK_NOT_AVAILABLE = '55P03';

export const MISSING_TABLES_HINT =
  "Create the module's tables with a migration (npx mikro-orm migration:create, then migration:up) " +
  'or with orm.schema.update() (updateSchema() in MikroORM 6).';

/** Returns the SQLSTATE if PostgreSQL itself refused the statement. Only then is it certain that it had no effect. */
export function refusalOf(error: unknown): string | undefined {
  const code = systemCodeOf(error instanceof ActiveBlobError ? error.cause : error);
  const isRefusal = typeof code === 'string' && /^(?!08|57P|53300|E|40003)[\dA-Z]{5}$/.test(code);
  return isRefusal ? code : undefined;
}

/** Whether the statement timed out waiting for a lock. In that case PostgreSQL itself is healthy. */
export function isLockTimeout(error: unknown): boolean {
  return refusalOf(error) === LOCK_NOT_AVAILABLE;
}

export function explainMissingTable(error: unknown): unknown {
  if (
    refusalOf(error) !== UNDEFINED_TABLE ||
    !/"[^"]*active_blob_\w+" does not exist/.test(messageOf(error))
  ) {
    return error;
  }
  return new ActiveBlobError(
    'misconfigured',
    `A table of ActiveBlobModule is missing. ${MISSING_TABLES_HINT}`,
    {
      cause: error,
    },
  );
}

export function explainPoolError(error: unknown): unknown {
  if (isLockTimeout(error)) {
    const message =
      'Another transaction holds a lock that this operation needs. Try again when it has ended.';
    return new ActiveBlobError('database_unavailable', message, { cause: error });
  }
  if (refusalOf(error)) return explainMissingTable(error);
  return new ActiveBlobError('database_unavailable', `PostgreSQL did not answer: ${messageOf(error)}`, {
    cause: error,
  });
}
