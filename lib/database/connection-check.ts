import { Logger } from '@nestjs/common';
import { ActiveBlobError, messageOf, systemCodeOf } from '../common/errors.js';
import type { ConnectionPool } from './connection-pool.js';
import { refusalOf } from './database-errors.js';
import type { Orm } from './orm.js';
import { appConnectionOf } from './pool-config.js';
import { findSession, findTableAccess, type Session, type TableAccess } from './session.queries.js';
import type { Sql } from './sql.js';

const INSUFFICIENT_PRIVILEGE = '42501';
/** Too many connections, or a server that is starting or stopping. */
const TEMPORARY_ERRORS = /^(53|57P)/;
const HIDDEN_SETTINGS =
  'It cannot read the settings of the Kysely dialect or instance in "driverOptions". ' +
  'Give MikroORM the same "clientUrl" as well, or put the options of pg.Pool in "driverOptions" instead.';

/**
 * Makes sure that the pool reaches the tables that MikroORM reaches, and throws if it cannot.
 * Resolves to false if PostgreSQL does not answer, since an app may start before its database.
 */
export async function checkConnection(orm: Orm, app: Sql, pool: ConnectionPool): Promise<boolean> {
  const appSession = await findSession(app).catch(() => undefined);
  if (!appSession) return false;
  const { isHidden } = await appConnectionOf(orm.instance);
  const refuse = (problem: string, cause?: unknown): never => {
    const message = `ActiveBlobModule opens connections of its own, and ${problem}.`;
    throw new ActiveBlobError('misconfigured', isHidden ? `${message} ${HIDDEN_SETTINGS}` : message, {
      cause,
    });
  };

  let poolSession: Session;
  try {
    poolSession = await findSession(pool);
  } catch (error) {
    const cause = error instanceof ActiveBlobError ? error.cause : error;
    if (isHidden && !TEMPORARY_ERRORS.test(String(systemCodeOf(cause)))) {
      refuse(`they fail: ${messageOf(cause)}`, cause);
    }
    new Logger('ActiveBlob').warn(`The module's own pool cannot connect: ${messageOf(cause)}`);
    return false;
  }
  if (poolSession.database !== appSession.database) {
    refuse(
      `they reach the database "${poolSession.database}", while MikroORM's reach "${appSession.database}"`,
    );
  }
  if (isHidden && poolSession.server && appSession.server && poolSession.server !== appSession.server) {
    refuse("they reach another server than MikroORM's");
  }

  const needed = await tableAccessOf(app);
  await copySession(pool, poolSession, appSession, needed);
  const lacking = lackingIn(await tableAccessOf(pool), needed);
  if (lacking.length > 0) {
    refuse(
      `their user "${poolSession.user}" cannot use ${lacking.join(', ')} as MikroORM's user "${appSession.user}" can`,
    );
  }
  return true;
}

/**
 * Copies the app's search path and role to the pool. The pool cannot run the hooks that may have set them: hooks inside
 * a dialect, and hooks that run for each request.
 */
async function copySession(
  pool: ConnectionPool,
  own: Session,
  app: Session,
  needed: TableAccess[],
): Promise<void> {
  if (own.path === app.path && own.role === app.role) return;
  // Outside a request, the app's hooks may hide the tables on purpose.
  if (needed.length === 0 && (await tableAccessOf(pool)).length > 0) return;
  if (own.path !== app.path) pool.session = { search_path: app.path };

  // The app's role may be subject to row security, so the pool takes it only if it has to.
  if (own.role === app.role) return;
  if (needed.length > 0 && lackingIn(await tableAccessOf(pool), needed).length === 0) return;
  const withoutRole = pool.session;
  pool.session = { ...withoutRole, role: app.role };
  await pool.query('select').catch((error: unknown) => {
    if (!refusalOf(error)) throw error;
    pool.session = withoutRole;
  });
}

/** A schema that the user may not enter counts as empty. */
function tableAccessOf(sql: Sql): Promise<TableAccess[]> {
  return findTableAccess(sql).catch((error: unknown) => {
    if (refusalOf(error) !== INSUFFICIENT_PRIVILEGE) throw error;
    return [];
  });
}

function lackingIn(granted: TableAccess[], needed: TableAccess[]): string[] {
  const isGranted = ({ id, privilege }: TableAccess): boolean =>
    granted.some((access) => access.id === id && access.privilege === privilege);
  return [...new Set(needed.filter((access) => !isGranted(access)).map(({ name }) => name))];
}
