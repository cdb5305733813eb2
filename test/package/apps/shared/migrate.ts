import { MikroORM } from '@mikro-orm/postgresql';
import config from './orm.config.js';

async function migrate(): Promise<void> {
  const orm = await MikroORM.init(config);
  const { diff } = await orm.migrator.create();
  await orm.migrator.up();
  await orm.close();
  console.log(JSON.stringify(diff.up));
}

void migrate();
