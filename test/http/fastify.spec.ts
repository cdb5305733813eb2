// What only Fastify has. The `fastify` stack of test/versions runs the specs of uploads and downloads on it.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import compress from '@fastify/compress';
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';
import multipart from '@fastify/multipart';
import { describe, expect, test } from '@jest/globals';
import {
  type ArgumentsHost,
  Catch,
  Controller,
  Get,
  Post,
  Query,
  Req,
  Res,
  UseInterceptors,
} from '@nestjs/common';
import { FastifyAdapter, type NestFastifyApplication, RouteConfig } from '@nestjs/platform-fastify';
import type { FastifyReply, FastifyRequest } from 'fastify';
import {
  ActiveBlobError,
  ActiveBlobModule,
  BlobInterceptor,
  BlobService,
  BlobUpload,
  UploadedBlob,
} from 'nestjs-activeblob';
import { type AppSetup, type TestApp, useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { answerOf, form, json, LAST_BOUNDARY, MULTIPART, partHead } from '../support/http.js';
import { declare, OPEN, put, uploadDirectly } from '../uploads/direct/direct-client.js';
import { begin, patch, send, uploadWithTus } from '../uploads/resumable/tus-client.js';
import { UploadsController } from '../uploads/uploads.controller.js';

@Controller()
class OwnController {
  constructor(private readonly blobs: BlobService) {}

  @Post('plain')
  plain() {
    return {};
  }

  @Post('own-form')
  async ownForm(@Req() request: FastifyRequest) {
    const part = (request.body as any)?.file ?? (await request.file());
    return { text: String(await part.toBuffer()) };
  }

  @Get('serve')
  async serve(@Query('id') id: string, @Req() request: FastifyRequest, @Res() reply: FastifyReply) {
    reply.header('X-Own', 'yes');
    await this.blobs.serve(await this.blobs.findSigned(id), request, reply);
  }
}

@Controller('class')
@UseInterceptors(BlobInterceptor('file'))
class InterceptedController {
  @Post(':id')
  @RouteConfig({ own: 'kept' })
  take(@UploadedBlob() { filename }: BlobUpload, @Req() request: FastifyRequest) {
    return { filename, config: request.routeOptions.config, type: request.headers['content-type'] };
  }
}

const controllers = [UploadsController, OwnController, InterceptedController];
const useFastify = (setup: AppSetup = {}) =>
  useApp({ adapter: new FastifyAdapter(), controllers, options: OPEN, ...setup });
const fastifyOf = (app: unknown) => app as NestFastifyApplication;
/** Above Fastify's body limit, and too large to be sent in one piece. */
const large = () => text('a.txt', randomBytes(750_000).toString('hex'));
const bytesOf = async (app: TestApp, id: string) => app.blobs.download(await app.blobs.findSigned(id));

describe('with no setup', () => {
  const app = useFastify();

  test("a form, a direct upload and a tus upload pass Fastify's body limit", async () => {
    const file = large();
    const uploads = [
      (await answerOf(app.fetch('/one', form(['file', file])))).body.file,
      await uploadDirectly(app, file),
      await uploadWithTus(`${app.url}/blobs/resumable`, file),
    ];
    for (const { signedId } of uploads) expect((await bytesOf(app, signedId)).equals(file.data)).toBe(true);
  });

  test('a direct upload of JSON is not parsed', async () => {
    const file = { data: Buffer.from('{ broken'), filename: 'a.json', contentType: 'application/json' };
    const { body } = await declare(app, file);
    await put(app, { ...body.direct_upload, headers: { 'Content-Type': file.contentType } }, file.data);
    expect(await bytesOf(app, body.signed_id)).toEqual(file.data);
  });

  test.each([
    'multipart/form-data; boundary=edge',
    'application/offset+octet-stream',
    'application/x-direct-upload',
  ])("the app's other routes still refuse %s", async (type) => {
    const sent = { method: 'POST', headers: { 'content-type': type }, body: LAST_BOUNDARY };
    expect((await app.fetch('/plain', sent)).status).toBe(415);
  });

  test('an upload route keeps the body limit for JSON', async () => {
    const payload = { note: 'a'.repeat(1_100_000) };
    expect((await fastifyOf(app.app).inject({ method: 'POST', url: '/one', payload })).statusCode).toBe(413);
  });

  test("an interceptor on a class works, and the handler sees the route's config and headers", async () => {
    expect((await answerOf(app.fetch('/class/1', form(['file', text('a.txt')])))).body).toMatchObject({
      filename: 'a.txt',
      config: { own: 'kept' },
      type: expect.stringMatching(/^multipart/),
    });
  });

  test('a URL-encoded form has the body that a multipart form would have', async () => {
    const { signedId } = await app.blobs.upload(text('a.txt'));
    const sent = new URLSearchParams({ file: signedId, 'post[title]': 'Hi' });
    const { body } = await answerOf(app.fetch('/one', { method: 'POST', body: sent }));
    expect(body.file.filename).toBe('a.txt');
    expect(body.body.post.title).toBe('Hi');
  });

  test('a file with a long name downloads', async () => {
    const upload = await app.blobs.upload(text(`${'é'.repeat(110)} 100%.txt`, 'long'));
    expect(await (await app.fetch(upload.url())).text()).toBe('long');
    expect((await app.fetch(upload.url(), { method: 'HEAD' })).headers.get('content-length')).toBe('4');
  });

  test('serve takes the request and the reply', async () => {
    const file = large();
    const response = await app.fetch(`/serve?id=${(await app.blobs.upload(file)).signedId}`);
    expect(response.headers.get('x-own')).toBe('yes');
    expect(file.data.equals(await response.bytes())).toBe(true);
  });

  test('inject uploads and downloads, and gets a refusal', async () => {
    const payload = `${partHead('name=file; filename=a.txt')}injected\r\n${LAST_BOUNDARY}`;
    const post = (url: string) =>
      fastifyOf(app.app).inject({ method: 'POST', url, headers: MULTIPART, payload });
    const { file } = (await post('/one')).json();
    expect((await fastifyOf(app.app).inject(file.url)).body).toBe('injected');
    expect((await post('/photo')).json().code).toBe('unexpected_file');
  });
});

describe('with guards, filters and plugins', () => {
  type SignedIn = FastifyRequest & { user?: string };
  const isAda = (request: SignedIn) => request.user === 'ada';
  const ADA = { user: 'ada' };
  const ORIGIN = { origin: 'https://app.example.com' };

  @Catch(ActiveBlobError)
  class OwnFilter {
    catch(error: ActiveBlobError, host: ArgumentsHost) {
      host.switchToHttp().getResponse<FastifyReply>().status(error.getStatus()).send({ own: error.code });
    }
  }

  const app = useFastify({
    module: ({ storage, secret }) =>
      ActiveBlobModule.forRoot({
        storage,
        secret,
        routes: { authorize: isAda },
        directUploads: {
          authorize: (request: SignedIn, { size }) => isAda(request) && size > 0,
          resumable: true,
        },
      }),
    async configure(nest) {
      await fastifyOf(nest).register(cors, { origin: true, exposedHeaders: ['X-Own'] });
      await fastifyOf(nest).register(helmet);
      await fastifyOf(nest).register(compress, { threshold: 0 });
      nest.useGlobalFilters(new OwnFilter()).useGlobalGuards({
        canActivate(context) {
          const request = context.switchToHttp().getRequest();
          request.user = request.headers.user;
          return true;
        },
      });
    },
  });

  test('routes.authorize gets the request that the guard has seen', async () => {
    const url = (await app.blobs.upload(text())).url();
    expect((await app.fetch(url, { headers: ADA })).status).toBe(200);
    expect(await answerOf(app.fetch(url))).toEqual({ status: 403, body: { own: 'forbidden' } });
  });

  test('directUploads.authorize gets it too', async () => {
    const file = text();
    const blob = { filename: 'a.txt', byte_size: 1, checksum: `${'A'.repeat(22)}==` };
    const headers = { ...ADA, 'content-type': 'application/json' };
    expect((await app.fetch('/blobs/direct-uploads', { ...json({ blob }), headers })).status).toBe(200);
    expect((await declare(app, file)).status).toBe(403);
    const path = await begin(app, file, ADA);
    expect((await patch(app, path, file.data)).status).toBe(403);
    expect((await patch(app, path, file.data, 0, ADA)).status).toBe(204);
  });

  test("a range has the plugins' headers, and is not compressed", async () => {
    const url = (await app.blobs.upload(text('a.txt', 'a'.repeat(9000)))).url();
    const response = await app.fetch(url, {
      headers: { ...ADA, ...ORIGIN, range: 'bytes=0-4999', 'accept-encoding': 'gzip' },
    });
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'access-control-allow-origin': ORIGIN.origin,
      'access-control-expose-headers': expect.stringMatching(/^X-Own, Accept-Ranges/),
      'strict-transport-security': expect.any(String),
      'content-length': '5000',
      'content-range': 'bytes 0-4999/9000',
    });
    expect(await response.text()).toBe('a'.repeat(5000));
  });

  test("a file that can run script gets the sandbox in place of helmet's policy", async () => {
    const url = (await app.blobs.upload(text('a.html', '<!doctype html><script></script>'))).url();
    const { headers } = await app.fetch(url, { headers: ADA });
    expect(headers.get('content-security-policy')).toBe("default-src 'none'; sandbox");
  });

  test.each([
    ['an answer', ADA, 200],
    ['a refusal', {}, 403],
  ])('another origin can read %s of tus', async (_, user, status) => {
    const response = await send(app, 'HEAD', await begin(app, text(), ADA), { ...user, ...ORIGIN });
    expect(response.status).toBe(status);
    expect(response.headers.get('access-control-allow-origin')).toBe(ORIGIN.origin);
    expect(response.headers.get('access-control-expose-headers')).toContain('Upload-Offset');
  });
});

describe.each([
  ['before the app is made', true, {}],
  ['afterwards, with attachFieldsToBody', false, { attachFieldsToBody: true }],
])('with @fastify/multipart registered %s', (_, isEarly, options) => {
  const adapter = new FastifyAdapter();
  if (isEarly) adapter.getInstance().register(multipart, options);
  const app = useFastify({
    adapter,
    configure: (nest) => isEarly || fastifyOf(nest).register(multipart, options),
  });

  test("both the app's forms and the module's work", async () => {
    const sent = () => form(['title', 'Hi'], ['file', text('a.txt', 'both')]);
    expect((await answerOf(app.fetch('/own-form', sent()))).body).toEqual({ text: 'both' });
    const { body } = await answerOf(app.fetch('/one', sent()));
    expect(body.body).toEqual({ title: 'Hi' });
    expect(String(await bytesOf(app, body.file.signedId))).toBe('both');
  });
});

describe('over HTTP/2', () => {
  const app = useFastify({ adapter: new FastifyAdapter({ http2: true }) });

  async function request(method: string, path: string, headers = {}, body?: string | Buffer) {
    const session = connect(app.url);
    try {
      const stream = session.request({ ':method': method, ':path': path, ...headers }).end(body);
      const [answer] = await once(stream, 'response');
      return { headers: answer, text: String(await buffer(stream)) };
    } finally {
      session.destroy();
    }
  }

  test('a form is stored or refused, and its file downloads', async () => {
    const content = String(large().data);
    const body = `${partHead('name=file; filename=a.txt')}${content}\r\n${LAST_BOUNDARY}`;
    const { file } = JSON.parse((await request('POST', '/one', MULTIPART, body)).text);
    expect((await request('GET', file.url)).text === content).toBe(true);
    expect((await request('POST', '/photo', MULTIPART, body)).headers[':status']).toBe(400);
  });

  test('a tus upload finishes', async () => {
    const tus = { 'tus-resumable': '1.0.0' };
    const { location } = (await request('POST', '/blobs/resumable', { ...tus, 'upload-length': 2 })).headers;
    const chunk = { ...tus, 'upload-offset': 0, 'content-type': 'application/offset+octet-stream' };
    const { headers } = await request('PATCH', location, chunk, 'hi');
    expect(String(await bytesOf(app, headers['upload-signed-id']))).toBe('hi');
  });
});
