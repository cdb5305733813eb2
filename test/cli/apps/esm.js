import { createRequire } from 'node:module';
import { Module } from '@nestjs/common';
import 'nestjs-activeblob';

const imports = createRequire(import.meta.url)('./imports.cjs');

export class AppModule {}
Module({ imports })(AppModule);

export const dynamic = Promise.resolve({ module: class DynamicRoot {}, imports });

/** Its hook runs after those of the modules that it imports, and takes long enough for a scheduled sweep. */
export class SlowToStart {
  onApplicationBootstrap = () => new Promise((resolve) => setTimeout(resolve, 1000));
}
Module({ imports })(SlowToStart);

export class Unrelated {}
Module({})(Unrelated);

export class Crashing {
  onApplicationBootstrap = () => void Promise.reject(new Error('A cron job of the app has failed'));
}
Module({ imports })(Crashing);

export class Exiting {
  onApplicationBootstrap = () => process.exit(0);
}
Module({ imports })(Exiting);
