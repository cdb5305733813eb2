// The main.js of a recipe's app. It creates the tables, and `GET /queries` lists the SQL since the last such request.
import { MikroORM } from '@mikro-orm/core';
import { NestFactory } from '@nestjs/core';
import pg from 'pg';
import { AppModule } from './app.module.js';

// The driver sees the statements of MikroORM and of the module's own pool.
const queries = [];
const { query } = pg.Client.prototype;
pg.Client.prototype.query = function (statement, ...rest) {
  queries.push(statement.text ?? statement);
  return query.call(this, statement, ...rest);
};

const app = await NestFactory.create(AppModule, { logger: ['error'] });
app.use('/queries', (_request, response) => response.json(queries.splice(0)));
await app.get(MikroORM).schema.update();
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
