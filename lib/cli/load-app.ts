import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { INestApplicationContext, LoggerService, Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { BlobService } from '../blob.service.js';
import type { Invocation } from './arguments.js';
import { CommandModule } from './command.module.js';

/** The paths where `nest build` puts the root module. */
const USUAL_FILES = ['dist/app.module.js', 'dist/src/app.module.js'];

const logger: LoggerService = {
  log: () => undefined,
  warn: (message: unknown) => console.error('warning:', message),
  error: (message: unknown) => console.error('error:', message),
};

/** Starts the app's providers, but no HTTP server, no scheduled sweep and no worker. */
export async function loadApp(
  invocation: Pick<Invocation, 'module' | 'export'>,
): Promise<{ app: INestApplicationContext; blobs: BlobService }> {
  const file = findFile(invocation.module);
  const module = CommandModule.around(await importModule(file, invocation.export));
  // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- Nest declares its options as a class
  const app = await NestFactory.createApplicationContext(module, { logger, abortOnError: false });
  try {
    return { app, blobs: app.get(BlobService) };
  } catch (cause) {
    await app.close();
    throw new Error(
      `The module in ${file} does not import ActiveBlobModule, or imports it from another copy of this package.`,
      { cause },
    );
  }
}

function findFile(given?: string): string {
  const candidates = given === undefined ? USUAL_FILES : [given];
  const file = candidates.find((candidate) => existsSync(candidate));
  if (file !== undefined) return file;
  throw new Error(
    `There is no ${candidates.join(' or ')}. Build the app, and name its compiled root module with --module.`,
  );
}

async function importModule(file: string, name?: string): Promise<Type> {
  const namespace = (await import(pathToFileURL(resolve(file)).href)) as Record<string, unknown>;
  // Node gives the exports of a CommonJS file as the default export.
  const inner = namespace.default;
  const isExports = typeof inner === 'object' && inner !== null && !('module' in inner || 'then' in inner);
  const exports: Record<string, unknown> = isExports
    ? { ...namespace, default: undefined, ...inner }
    : namespace;

  const module: unknown = await (name === undefined ? (exports.AppModule ?? exports.default) : exports[name]);
  if (typeof module === 'function' || 'module' in Object(module)) return module as Type;
  const names = Object.keys(exports).filter((key) => exports[key] !== undefined && !/^__|\./.test(key));
  throw new Error(
    `${file} exports no module named ${name ?? 'AppModule'}. Name one with --export; it has: ${names.join(', ') || 'none'}.`,
  );
}
