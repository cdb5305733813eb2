import { MikroORM } from '@mikro-orm/postgresql';
import config from './orm.config.js';
import { createMigration } from './orm-version.js';

async function migrate(): Promise<void> {
  const orm = await MikroORM.init(config);
  const { diff } = await createMigration(orm);
  await orm.migrator.up();
  await orm.close();
  console.log(JSON.stringify(diff.up));
}

void migrate();
