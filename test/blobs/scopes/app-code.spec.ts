import { randomUUID } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { IsolationLevel } from '@mikro-orm/core';
import { type CallHandler, type ExecutionContext, ForbiddenException } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { useApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';
import { eventually, form, json, LAST_BOUNDARY, openForm, partHead } from '../../support/http.js';
import { transactionPerRequest } from '../../support/transaction-per-request.js';
import { declaration, fetchAs, fileOf, sendAs, tenantApp, tusCreation, tusPatch } from './tenant-app.js';

describe.each([IsolationLevel.READ_COMMITTED, IsolationLevel.REPEATABLE_READ])(
  "options that query the database, when the request's transaction at %s has the only connection,",
  (level) => {
    const afterQuery = <T>(answer: T) => app.orm.em.count(Post).then(() => answer);
    const app = useApp({
      ...tenantApp(
        {
          scope: ({ request }) => afterQuery(request?.headers['x-tenant'] as string),
          quota: () => afterQuery(10),
        },
        [transactionPerRequest(level)],
      ),
      orm: { pool: { min: 0, max: 1 } },
    });

    test('work for a form', async () => {
      const tenant = randomUUID();
      expect((await sendAs(app, tenant, '/posts', form(['file', fileOf(6)]))).status).toBe(201);
      expect((await sendAs(app, tenant, '/posts', form(['file', fileOf(6)]))).status).toBe(413);
      expect(await app.blobs.usage(tenant)).toEqual({ bytes: 6, blobs: 1 });
    });

    test('work for a direct upload', async () => {
      const tenant = randomUUID();
      const { body } = await sendAs(app, tenant, '/blobs/direct-uploads', json(declaration('text')));
      const { url, headers } = body.direct_upload;
      await app.fetch(url, { method: 'PUT', headers, body: 'text' });
      expect((await sendAs(app, tenant, '/attach', json({ signedId: body.signed_id }))).status).toBe(201);
      expect(await app.blobs.usage(tenant)).toEqual({ bytes: 4, blobs: 1 });
    });

    test('work for a resumable upload', async () => {
      const tenant = randomUUID();
      const { headers } = await fetchAs(app, tenant, '/blobs/resumable', tusCreation(4));
      expect((await fetchAs(app, tenant, headers.get('location')!, tusPatch('text'))).status).toBe(204);
      expect(await app.blobs.usage(tenant)).toEqual({ bytes: 4, blobs: 1 });
    });
  },
);

describe('an app whose own global interceptor finds the tenant, and whose options may throw', () => {
  let intercepted = 0;
  const interceptor = {
    async intercept(context: ExecutionContext, next: CallHandler) {
      const request = context.switchToHttp().getRequest();
      await setImmediate();
      request.account = request.headers['x-tenant'];
      intercepted++;
      return next.handle();
    },
  };
  function refuse(name: string, refused: string) {
    if (name === refused) throw new ForbiddenException(name);
    return name;
  }
  const app = useApp(
    tenantApp(
      {
        scope: ({ request }: any) => refuse(request.account, 'unknown'),
        quota: (scope) => void refuse(scope, 'unpaid'),
      },
      [{ provide: APP_INTERCEPTOR, useValue: interceptor }],
    ),
  );

  test('gives each of two overlapping forms its own scope', async () => {
    const before = intercepted;
    const forms = ['acme', 'globex'].map((tenant) => {
      const opened = openForm(`${app.url}/posts`, { 'x-tenant': tenant });
      opened.outgoing.flushHeaders();
      return { tenant, ...opened };
    });
    await eventually(() => expect(intercepted).toBe(before + 2));
    for (const { tenant, outgoing } of forms)
      outgoing.end(`${partHead('name="file"; filename="a.txt"')}${tenant}\r\n${LAST_BOUNDARY}`);
    await Promise.all(forms.map(({ answer }) => answer));

    expect(await app.blobs.usage('acme')).toEqual({ bytes: 4, blobs: 1 });
    expect(await app.blobs.usage('globex')).toEqual({ bytes: 6, blobs: 1 });
  });

  describe.each(['unknown', 'unpaid'])('answers a tenant that is %s with its own error', (tenant) => {
    test.each([
      ['/posts', form(['file', fileOf(300_000)])],
      ['/create', json({ content: 'text' })],
      ['/blobs/direct-uploads', json(declaration('text'))],
      ['/blobs/resumable', tusCreation(4)],
    ])('at %s, and stores nothing', async (path, request) => {
      const [files, uploads] = [await app.files(), await app.count('uploads')];
      expect(await sendAs(app, tenant, path, request)).toMatchObject({
        status: 403,
        body: { message: tenant },
      });
      expect(await app.files()).toEqual(files);
      expect(await app.count('uploads')).toBe(uploads);
    });
  });
});
