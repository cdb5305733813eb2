import type { MikroORM } from '@mikro-orm/postgresql';

export { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';

export const createMigration = (orm: MikroORM) => orm.migrator.create();
