import { createRequire } from 'node:module';
import { Module } from '@nestjs/common';
import 'nestjs-activeblob';

const imports = createRequire(import.meta.url)('./imports.cjs');

export class AppModule {}
Module({ imports })(AppModule);

export const dynamic = Promise.resolve({ module: class DynamicRoot {}, imports });

export class Unrelated {}
Module({})(Unrelated);
