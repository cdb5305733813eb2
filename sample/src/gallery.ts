import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { NestExpressApplication } from '@nestjs/platform-express';

const PUBLIC = join(import.meta.dirname, '../public');

/** The page's libraries come straight from node_modules, so it needs no build step and no CDN. */
const LIBRARIES = {
  activestorage: folderOf('@rails/activestorage'),
  thumbhash: folderOf('thumbhash'),
  tus: join(folderOf('tus-js-client'), '../../dist'),
};

/** All assets have a path prefix, so that other requests do not cause a search for a static file. */
export function serveGallery(app: NestExpressApplication): void {
  const express = app.getHttpAdapter().getInstance();
  express.get('/', (_request, response) => response.sendFile('index.html', { root: PUBLIC }));
  for (const [name, folder] of Object.entries(LIBRARIES))
    app.useStaticAssets(folder, { prefix: `/assets/${name}` });
  app.useStaticAssets(PUBLIC, { prefix: '/assets' });
}

function folderOf(specifier: string): string {
  return dirname(fileURLToPath(import.meta.resolve(specifier)));
}
