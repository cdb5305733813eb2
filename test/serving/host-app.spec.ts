import { describe, expect, test } from '@jest/globals';
import { EntityManager } from '@mikro-orm/postgresql';
import {
  ClassSerializerInterceptor,
  Controller,
  type ExecutionContext,
  Get,
  Injectable,
  Param,
  Req,
  Res,
  SetMetadata,
  UseGuards,
  VersioningType,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import compression from 'compression';
import { ActiveBlobModule, AttachmentService, BlobService } from 'nestjs-activeblob';
import { map } from 'rxjs';
import { createApp, useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { text } from '../support/files.js';
import { answerOf } from '../support/http.js';
import { savePost } from '../support/posts.js';

const Public = () => SetMetadata('public', true);
const long = () => text('a.txt', 'compressible '.repeat(1000));

@Public()
@Controller('posts')
class PostsController {
  constructor(
    private readonly em: EntityManager,
    private readonly blobs: BlobService,
    private readonly attachments: AttachmentService,
  ) {}

  @Get(':id')
  async show(@Param('id') id: string) {
    return this.attachments.load(await this.em.findOneOrFail(Post, Number(id)));
  }

  @Get(':id/cover')
  async cover(@Param('id') id: string, @Req() request, @Res() response) {
    await this.blobs.serve((await this.show(id)).cover!, request, response, { disposition: 'attachment' });
  }

  @Get('new/upload')
  upload() {
    return this.blobs.upload(long());
  }
}

describe('in an app with a prefix, versions, a guard, interceptors and compression', () => {
  const app = useApp({
    controllers: [PostsController],
    options: { routes: { prefix: '/media/files/', decorators: [Public()] } },
    configure(nest) {
      const reflector = nest.get(Reflector);
      nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
      nest.use(compression());
      nest.useGlobalGuards({
        canActivate: (context) =>
          reflector.get(
            'public',
            context.getClass() === PostsController ? PostsController : context.getHandler(),
          ),
      });
      nest.useGlobalInterceptors(
        { intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) },
        new ClassSerializerInterceptor(reflector),
      );
    },
  });

  test('JSON and downloads work', async () => {
    const { post } = await savePost(app, { cover: long(), files: [text()] });
    const { body } = await answerOf(app.fetch(`/api/v1/posts/${post.id}`));
    expect(body.data).toEqual({ ...JSON.parse(JSON.stringify(post)), photo: null });
    expect(body.data.cover.url).toMatch(/^\/api\/media\/files\/1\./);

    const response = await app.fetch(body.data.cover.url, { headers: { 'accept-encoding': 'gzip' } });
    expect(response.headers.get('content-encoding')).toBeNull();
    expect(response.headers.get('content-length')).toBe('13000');
    expect(await response.text()).toBe(long().data.toString());
  });

  test('an upload has its own JSON too', async () => {
    const { body } = await answerOf(app.fetch('/api/v1/posts/new/upload'));
    expect(body.data).toEqual((await app.blobs.findSigned(body.data.signedId)).toJSON());
  });
});

describe('with baseUrl, and routes left out of the global prefix', () => {
  const app = useApp({
    options: { baseUrl: 'https://cdn.example.com/' },
    configure: (nest) => nest.setGlobalPrefix('api', { exclude: ['blobs/*path'] }),
  });

  test('URLs are absolute, and their paths are served', async () => {
    const url = new URL((await app.blobs.upload(text())).url());
    expect(url.origin).toBe('https://cdn.example.com');
    expect((await app.fetch(url.pathname)).status).toBe(200);
  });
});

describe('with routes: false', () => {
  const app = useApp({ controllers: [PostsController], options: { routes: false } });

  test("an app's controller serves files, and nothing else does", async () => {
    const { post } = await savePost(app, { cover: text('a.txt', 'private') });
    const response = await app.fetch(`/posts/${post.id}/cover`, { headers: { range: 'bytes=0-3' } });
    expect(response.status).toBe(206);
    expect(await response.text()).toBe('priv');
    expect(response.headers.get('cache-control')).toMatch(/^private, no-cache/);
    expect((await answerOf(app.fetch('/blobs/1.a/b'))).body.message).toBe('Cannot GET /blobs/1.a/b');
    expect(post.cover!.toJSON().url).toBeUndefined();
    expect(() => post.cover!.url()).toThrow('BlobService.serve');
  });
});

describe('with authorize', () => {
  const app = useApp({
    options: {
      routes: { authorize: (request, { attachment }) => request.headers.owner === `${attachment?.recordId}` },
    },
  });

  test('only allowed requests get the file, and no cache may skip the question', async () => {
    const { post } = await savePost(app, { cover: text() });
    const fetchAs = (owner: number) => app.fetch(post.cover!.url(), { headers: { owner: `${owner}` } });
    const [allowed, denied] = [await fetchAs(post.id), await fetchAs(post.id + 1)];
    expect(allowed.status).toBe(200);
    expect(denied.status).toBe(403);
    expect(allowed.headers.get('cache-control')).toBe('private, no-cache, no-transform');
  });
});

describe('with CORS', () => {
  const app = useApp({ configure: (nest) => nest.enableCors({ exposedHeaders: ['X-Own', 'etag'] }) });

  test("a download exposes its headers beside the app's", async () => {
    const response = await app.fetch((await app.blobs.upload(text())).url());
    expect(response.headers.get('access-control-expose-headers')).toBe(
      'X-Own, etag, Accept-Ranges, Content-Disposition, Content-Range, Retry-After',
    );
  });
});

describe('caching', () => {
  const app = useApp({
    configure: (nest) =>
      nest.use((request, response, next) => {
        const writeHead = response.writeHead.bind(response);
        if (request.headers.cookies === 'early') response.setHeader('Set-Cookie', 'id=1');
        if (request.headers.cookies === 'late')
          response.writeHead = (status) => (response.setHeader('Set-Cookie', 'id=1'), writeHead(status));
        next();
      }),
  });
  const cacheControl = async (url: string, headers = {}) =>
    (await app.fetch(url, { headers })).headers.get('cache-control');

  test('is shared for a permanent URL, unless the response sets a cookie', async () => {
    const url = (await app.blobs.upload(text())).url();
    expect(await cacheControl(url)).toBe('public, max-age=31536000, no-transform, immutable');
    for (const cookies of ['early', 'late']) expect(await cacheControl(url, { cookies })).toMatch(/^private/);
  });

  test('is private, and ends with the URL, for an expiring one', async () => {
    const url = (await app.blobs.upload(text())).url({ expiresIn: 600 });
    expect(await cacheControl(url)).toMatch(/^private, max-age=(5\d\d|600),/);
  });
});

describe('a guard class on the routes', () => {
  @Injectable()
  class KeyGuard {
    canActivate(context: ExecutionContext) {
      return context.switchToHttp().getRequest().headers.key === 'right';
    }
  }
  const decorators = [UseGuards(KeyGuard)];

  test.each([
    ['forRoot', (options) => ActiveBlobModule.forRoot({ ...options, routes: { decorators } })],
    [
      'forRootAsync',
      (options) => ActiveBlobModule.forRootAsync({ useFactory: () => options, routeDecorators: decorators }),
    ],
  ])('runs with %s', async (_, module) => {
    const app = await createApp({ module });
    const url = (await app.blobs.upload(text())).url();
    const statuses = [
      (await app.fetch(url)).status,
      (await app.fetch(url, { headers: { key: 'right' } })).status,
    ];
    await app.close();
    expect(statuses).toEqual([403, 200]);
  });

  test('stops start-up if it comes from the factory, where Nest would skip it', async () => {
    const module = (options) =>
      ActiveBlobModule.forRootAsync({ useFactory: () => ({ ...options, routes: { decorators } }) });
    await expect(createApp({ module })).rejects.toThrow('routeDecorators');
  });
});
