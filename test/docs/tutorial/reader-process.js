// Runs each build of a reader's app. One process serves them all, so that Nest and MikroORM are loaded once.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MikroORM } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';

const load = (build, path) => import(pathToFileURL(join(build, path)).href);
let app;

const commands = {
  async start(build, migrate) {
    if (migrate) {
      const orm = await MikroORM.init((await load(build, 'src/mikro-orm.config.js')).default);
      await orm.schema.update().finally(() => orm.close());
    }
    const { AppModule } = await load(build, 'src/app.module.js');
    app = await NestFactory.create(AppModule, {
      logger: ['error'],
      abortOnError: false,
      forceCloseConnections: true,
    });
    await app.listen(0, '127.0.0.1');
    return app.getUrl();
  },

  async test(build, specs) {
    const { runFile } = await import('./vitest.js');
    const results = [];
    process.env.NODE_ENV = 'test';
    try {
      for (const spec of specs) results.push(...(await runFile(() => load(build, spec))));
    } finally {
      delete process.env.NODE_ENV;
    }
    return results;
  },
};

process.on('message', async ({ command, parameters }) => {
  try {
    await app?.close();
    app = undefined;
    process.send({ result: await commands[command](...parameters) });
  } catch (error) {
    process.send({ error: error.stack });
  }
});
process.on('disconnect', () => process.exit());
