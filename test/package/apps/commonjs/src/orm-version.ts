export { Entity, PrimaryKey, Property } from '@mikro-orm/core';
