import { Controller, Delete, Head, Options, Patch, Post, Req, Res, type Type } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { nodeRequestOf, type PlatformResponse } from '../../http/platform.js';
import { Needs } from '../../http/route-needs.js';
import { TusEndpoint, type TusRequest } from './tus-endpoint.js';

/** The controller has no GET route, because `@tus/server` would use it to serve unchecked bytes. */
export function createResumableController(): Type {
  @Controller()
  class ActiveBlobResumableController {
    constructor(private readonly endpoint: TusEndpoint) {}

    @Options('resumable')
    @Needs({ unparsedBody: 'all' })
    describe(@Req() request: TusRequest, @Res() response: PlatformResponse): Promise<void> {
      return this.endpoint.answer(request, response);
    }

    @Post('resumable')
    @Needs({ unparsedBody: 'all' })
    create(@Req() request: TusRequest, @Res() response: PlatformResponse): Promise<void> {
      return this.endpoint.answer(request, response);
    }

    @Post('resumable/:id')
    @Needs({ unparsedBody: 'all' })
    override(@Req() request: TusRequest, @Res() response: PlatformResponse): Promise<void> {
      // tus defines this header for clients that cannot send a PATCH, such as Java's HttpURLConnection.
      const nodeRequest = nodeRequestOf(request);
      const method = String(nodeRequest.headers['x-http-method-override']).toUpperCase();
      if (!['HEAD', 'PATCH', 'DELETE'].includes(method))
        throw new ActiveBlobError('not_found', 'A POST to an upload needs X-HTTP-Method-Override.');
      nodeRequest.method = method;
      return this.endpoint.answer(request, response);
    }

    @Head('resumable/:id')
    inspect(@Req() request: TusRequest, @Res() response: PlatformResponse): Promise<void> {
      return this.endpoint.answer(request, response);
    }

    @Patch('resumable/:id')
    @Needs({ unparsedBody: 'all' })
    append(@Req() request: TusRequest, @Res() response: PlatformResponse): Promise<void> {
      return this.endpoint.answer(request, response);
    }

    @Delete('resumable/:id')
    @Needs({ unparsedBody: 'all' })
    cancel(@Req() request: TusRequest, @Res() response: PlatformResponse): Promise<void> {
      return this.endpoint.answer(request, response);
    }
  }
  return ActiveBlobResumableController;
}
