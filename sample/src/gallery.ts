import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { INestApplication } from '@nestjs/common';
import type { NestExpressApplication } from '@nestjs/platform-express';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';

const PUBLIC = join(import.meta.dirname, '../public');

/** The page's libraries come straight from node_modules, so it needs no build step and no CDN. */
const LIBRARIES = {
  activestorage: folderOf('@rails/activestorage'),
  thumbhash: folderOf('thumbhash'),
  tus: join(folderOf('tus-js-client'), '../../dist'),
};

/** All assets have a path prefix, so that other requests do not cause a search for a static file. */
export function serveGallery(app: INestApplication): void {
  const adapter = app.getHttpAdapter();
  adapter.get('/', (_request: unknown, response: unknown) => {
    adapter.setHeader(response, 'Content-Type', 'text/html; charset=utf-8');
    adapter.reply(response, readFileSync(join(PUBLIC, 'index.html'), 'utf8'));
  });
  for (const [name, folder] of Object.entries(LIBRARIES)) serveFolder(app, folder, `/assets/${name}`);
  serveFolder(app, PUBLIC, '/assets');
}

function serveFolder(app: INestApplication, root: string, prefix: string): void {
  if (app.getHttpAdapter().getType() === 'fastify')
    (app as NestFastifyApplication).useStaticAssets({ root, prefix, decorateReply: false });
  else (app as NestExpressApplication).useStaticAssets(root, { prefix });
}

function folderOf(specifier: string): string {
  return dirname(fileURLToPath(import.meta.resolve(specifier)));
}
