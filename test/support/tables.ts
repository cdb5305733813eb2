import { MikroORM } from '@mikro-orm/postgresql';
import { activeBlobEntities } from 'nestjs-activeblob';
import { createDatabase } from './database.js';
import { Post } from './entities.js';

// Each spec gets its own copy of this file, and a global is what the specs of a worker share.
const shared = globalThis as { usualTables?: Promise<string> };

export async function createTables(orm: Pick<MikroORM, 'schema'>) {
  // MikroORM 6 and 7 name the direct method differently.
  await orm.schema.execute(await orm.schema.getCreateSchemaSQL());
}

/**
 * The URL of a database with the tables of `Post` and the module. Copying it is faster than creating them, but that
 * only pays off where specs share it.
 */
export function usualTables() {
  if (!process.env.TEST_SHARED_CONTEXT) return undefined;
  return (shared.usualTables ??= createDatabase().then(async ({ url }) => {
    const orm = await MikroORM.init({ clientUrl: url, entities: [Post, ...activeBlobEntities] });
    await createTables(orm).finally(() => orm.close());
    return url;
  }));
}
