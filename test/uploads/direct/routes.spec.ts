import { afterEach, describe, expect, it } from '@jest/globals';
import { type ExecutionContext, SetMetadata, UseGuards, VersioningType } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { ActiveBlobModule, type ActiveBlobOptions } from 'nestjs-activeblob';
import { map } from 'rxjs';
import { loadTus } from '#lib/uploads/resumable/tus-packages.js';
import { type AppSetup, createApp, type TestApp, useApp } from '../../support/app.js';
import { text } from '../../support/files.js';
import { answerOf, json } from '../../support/http.js';
import { declaration, declare, OPEN, put } from './direct-client.js';
import { create, uploadWithTus } from '../resumable/tus-client.js';

const Public = () => SetMetadata('public', true);
const globalGuard = {
  canActivate: (context: ExecutionContext) =>
    new Reflector().get('public', context.getHandler()) === true ||
    context.switchToHttp().getRequest().headers.authorization === 'Bearer ok',
};

describe.each([
  ['forRoot', undefined],
  [
    'forRootAsync',
    (options: ActiveBlobOptions) => ActiveBlobModule.forRootAsync({ useFactory: () => options }),
  ],
])('the upload routes with %s', (_, module) => {
  let app: TestApp;
  const start = async (setup: AppSetup) => (app = await createApp({ module, ...setup }));
  afterEach(() => app.close());

  it('exist only when asked for', async () => {
    await start({});
    expect((await declare(app, text())).status).toBe(404);
    expect((await create(app, text())).status).toBe(404);
    await app.close();
    await start({ options: { directUploads: { authorize: () => true } } });
    expect((await declare(app, text())).status).toBe(200);
    expect((await create(app, text())).status).toBe(404);
  });

  it('work under prefixes, versioning, a global guard and a wrapping interceptor', async () => {
    await start({
      options: { ...OPEN, routes: { prefix: 'files', decorators: [Public()] } },
      configure: (nest) =>
        nest
          .setGlobalPrefix('api')
          .enableVersioning({ type: VersioningType.URI, defaultVersion: '1' })
          .useGlobalGuards(globalGuard)
          .useGlobalInterceptors({
            intercept: (_context, next) => next.handle().pipe(map((data) => ({ data }))),
          }),
    });
    const file = text();
    const { body } = await answerOf(app.fetch('/api/files/direct-uploads', json(declaration(file))));
    await put(app, body.direct_upload, file.data);
    const { signedId } = await uploadWithTus(`${app.url}/api/files/resumable`, file);
    for (const id of [body.signed_id, signedId])
      expect(await app.blobs.download(await app.blobs.findSigned(id))).toEqual(file.data);
  });

  it('stay behind the global guard with decorators of their own, but for the PUT', async () => {
    await start({
      options: {
        routes: { decorators: [Public()] },
        directUploads: { ...OPEN.directUploads, decorators: [] },
      },
      configure: (nest) => nest.useGlobalGuards(globalGuard),
    });
    const file = text();
    expect((await declare(app, file)).status).toBe(403);
    expect((await create(app, file)).status).toBe(403);
    const headers = { 'Content-Type': 'application/json', Authorization: 'Bearer ok' };
    const { body } = await answerOf(
      app.fetch('/blobs/direct-uploads', { ...json(declaration(file)), headers }),
    );
    expect((await put(app, body.direct_upload, file.data)).status).toBe(204);
  });
});

describe('an app without a JSON parser', () => {
  // Nest adds no parser of its own beside one of this name.
  const app = useApp({
    options: OPEN,
    configure: (nest) =>
      nest.use(function jsonParser(_request, _response, next) {
        next();
      }),
  });

  it('takes declarations all the same', async () => {
    expect((await declare(app, text())).status).toBe(200);
    for (const body of ['{', JSON.stringify(declaration(text('a'.repeat(200_000))))])
      expect((await app.fetch('/blobs/direct-uploads', { ...json({}), body })).status).toBe(400);
  });
});

describe('start-up', () => {
  class SomeGuard {
    canActivate = () => false;
  }
  const authorize = () => true;

  it.each([
    [{ directUploads: {} }, '"directUploads.authorize" is wrong'],
    [{ directUploads: { authorize }, routes: false }, '"directUploads" needs routes'],
    [{ directUploads: { authorize, resumable: { store: 'tmp' } } }, 'use a tus store'],
    [{ directUploads: { authorize, resumable: { store: { getUpload() {} } } } }, 'add read'],
  ])('stops at %j', (options, message) => {
    expect(() => ActiveBlobModule.forRoot(options as ActiveBlobOptions)).toThrow(message);
  });

  it('stops at a guard class from a factory, which Nest would skip', async () => {
    const useFactory = () => ({ directUploads: { authorize, decorators: [UseGuards(SomeGuard)] } });
    await expect(createApp({ module: () => ActiveBlobModule.forRootAsync({ useFactory }) })).rejects.toThrow(
      'routeDecorators',
    );
  });

  it('says what to install when a tus package is missing', async () => {
    const name = '@tus/not-installed';
    await expect(loadTus(name, () => import(name))).rejects.toThrow('npm install @tus/server');
  });
});
