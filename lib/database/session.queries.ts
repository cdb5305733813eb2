import type { Sql } from './sql.js';

/** The server, database and user of a connection. */
export interface Session {
  database: string;
  /** The time at which the server started, which tells servers apart. Null on a standby. */
  server: string | null;
  user: string;
  /** What `set role` has set, or `none`. */
  role: string;
  path: string;
}

export interface TableAccess {
  name: string;
  id: string;
  privilege: string;
}

export async function findSession(sql: Sql): Promise<Session> {
  const [session] = await sql.query<Session>(
    `select current_database()::text as database, current_user::text as "user", current_setting('role') as role,
       current_setting('search_path') as path,
       case when not pg_is_in_recovery() then extract(epoch from pg_postmaster_start_time())::text end as server`,
  );
  return session as Session;
}

/** One row for each privilege that the connection has on one of the module's tables. */
export function findTableAccess(sql: Sql): Promise<TableAccess[]> {
  const { blobs, attachments, uploads, variants } = sql.tables;
  return sql.query(
    `select name, to_regclass(name)::oid::text as id, privilege
     from unnest($1::text[]) name, unnest(array['select', 'insert', 'update', 'delete']) privilege
     where has_table_privilege(to_regclass(name), privilege)`,
    [[blobs, attachments, uploads, variants]],
  );
}
