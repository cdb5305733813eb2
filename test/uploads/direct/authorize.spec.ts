import type { IncomingMessage } from 'node:http';
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { UnauthorizedException } from '@nestjs/common';
import { type DeclaredUpload, MemoryStorage } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';
import { png, text } from '../../support/files.js';
import { answerOf } from '../../support/http.js';
import { declare, uploadDirectly } from './direct-client.js';
import { begin, create, patch, send } from '../resumable/tus-client.js';

describe('directUploads.authorize', () => {
  const authorize = jest.fn<(request: IncomingMessage, declared: DeclaredUpload) => any>();
  const storage = { default: new MemoryStorage(), vault: new MemoryStorage() };
  const app = useApp(() => ({
    options: { storage, directUploads: { authorize, resumable: true }, limits: { directFileSize: '1KB' } },
  }));
  beforeEach(() => void authorize.mockReset());

  const bothAnswers = async (file = text()) => [await declare(app, file), await answerOf(create(app, file))];
  const twice = (status: number, body = {}) => Array.from({ length: 2 }, () => ({ status, body }));

  it.each([[false], [undefined], [null], ['yes'], [1], [[]]])(
    'denies with %j, and leaves no row',
    async (decision) => {
      authorize.mockReturnValue(Promise.resolve(decision));
      expect(await bothAnswers()).toMatchObject(twice(403, { code: 'forbidden' }));
      expect(await app.count('uploads')).toBe(0);
    },
  );

  it('may throw an exception of its own', async () => {
    authorize.mockReturnValue(undefined).mockImplementation(() => {
      throw new UnauthorizedException('Sign in first.');
    });
    expect(await bothAnswers()).toMatchObject(twice(401, { message: 'Sign in first.' }));
  });

  it('allows nothing by a misspelt rule', async () => {
    authorize.mockReturnValue({ maxsize: 1 });
    expect(await bothAnswers()).toMatchObject(twice(500));
    expect(app.logs.join()).toContain('"maxsize" is wrong');
  });

  it('is given the request and what was declared, made safe', async () => {
    await declare(app, { ...text('../a.jpg', 'abc'), contentType: 'IMAGE/JPG' });
    const [request, declared] = authorize.mock.calls[0];
    expect(request.method).toBe('POST');
    expect(declared).toEqual({ filename: 'a.jpg', contentType: 'image/jpeg', size: 3, resuming: false });
  });

  it.each([
    [{ maxSize: 10 }, 11, 'maxSize'],
    [{ maxSize: '1GB' }, 1025, 'limits.directFileSize'],
  ])('with %j has %d bytes refused by %s', async (decision, size, limit) => {
    authorize.mockReturnValue(decision);
    const answers = await bothAnswers(text('a.txt', 'a'.repeat(size)));
    expect(answers).toMatchObject(twice(413, { message: expect.stringContaining(limit) }));
  });

  it('narrows the types, by what is declared and then by the bytes', async () => {
    authorize.mockReturnValue({ accept: 'image/*' });
    expect(await bothAnswers()).toMatchObject(twice(415));

    const disguised = { ...text('a.png'), contentType: 'image/png' };
    const { signedId } = await uploadDirectly(app, disguised);
    await expect(app.blobs.findSigned(signedId)).rejects.toMatchObject({ code: 'type_not_accepted' });
    const path = await begin(app, disguised);
    expect((await patch(app, path, disguised.data)).status).toBe(415);
    expect((await send(app, 'HEAD', path)).status).toBe(404);
    expect(await app.count('blobs')).toBe(0);
  });

  it("does not widen a slot's types", async () => {
    authorize.mockReturnValue({ accept: ['image/*', 'text/plain'] });
    const { signedId } = await uploadDirectly(app, text());
    const attaching = app.attachments.attach(app.em().create(Post, { title: 'a' }), 'photo', signedId);
    await expect(attaching).rejects.toMatchObject({ status: 415, field: 'photo' });
    expect(await app.count('blobs')).toBe(0);
  });

  it('lets in a CSV that Windows declares as Excel', async () => {
    authorize.mockReturnValue({ accept: 'text/csv' });
    const file = { ...text('a.csv', 'a,b\n1,2\n'), contentType: 'application/vnd.ms-excel' };
    expect((await app.blobs.findSigned((await uploadDirectly(app, file)).signedId)).contentType).toBe(
      'text/csv',
    );
  });

  it('picks the storage', async () => {
    authorize.mockReturnValue({ storage: 'vault' });
    const [first, second] = [await png(), text()];
    const last = await patch(app, await begin(app, second), second.data);
    for (const id of [(await uploadDirectly(app, first)).signedId, last.headers.get('Upload-Signed-Id')!])
      expect(await storage.vault.stat((await app.blobs.findSigned(id)).blob.id)).not.toBeNull();
  });

  it('is asked on every request of a resumable upload', async () => {
    authorize.mockImplementation(({ headers }) => headers.authorization === 'Bearer ok');
    const [file, signedIn] = [text(), { Authorization: 'Bearer ok' }];
    const path = await begin(app, file, signedIn);
    expect((await patch(app, path, file.data)).status).toBe(403);
    expect((await send(app, 'DELETE', path)).status).toBe(403);
    expect((await patch(app, path, file.data, 0, signedIn)).status).toBe(204);
    expect((await send(app, 'HEAD', path)).status).toBe(403);
    expect(authorize.mock.calls.map(([, { resuming }]) => resuming)).toEqual([false, true, true, true, true]);
  });
});
