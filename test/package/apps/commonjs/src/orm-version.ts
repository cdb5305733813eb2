import type { MikroORM } from '@mikro-orm/postgresql';

export { Entity, PrimaryKey, Property } from '@mikro-orm/core';

export const createMigration = (orm: MikroORM) => orm.migrator.createMigration();
