import { Controller, Post, Put, Req, Res, type Type } from '@nestjs/common';
import {
  nodeRequestOf,
  type PlatformRequest,
  type PlatformResponse,
  takeNodeResponse,
} from '../../http/platform.js';
import { Needs } from '../../http/route-needs.js';
import { discardBody } from '../../sources/discard-body.js';
import { DirectPuts } from './direct-puts.js';
import { DirectUploads } from './direct-uploads.js';

/** Both controllers write their responses themselves, so that the app's interceptors cannot change them. */
export function createDirectUploadsController(): Type {
  @Controller()
  class ActiveBlobDirectUploadsController {
    constructor(private readonly uploads: DirectUploads) {}

    @Post('direct-uploads')
    async create(@Req() request: PlatformRequest, @Res() reply: PlatformResponse): Promise<void> {
      const json = await this.uploads.create(request).finally(() => discardBody(nodeRequestOf(request)));
      const response = takeNodeResponse(reply);
      response.writeHead(200, {
        'Content-Type': 'application/json; charset=utf-8',
        'Cache-Control': 'no-store',
      });
      response.end(JSON.stringify(json));
    }
  }
  return ActiveBlobDirectUploadsController;
}

export function createDirectPutsController(): Type {
  @Controller()
  class ActiveBlobDirectPutsController {
    constructor(private readonly puts: DirectPuts) {}

    @Put('direct-uploads/:token')
    @Needs({ longToken: true, unparsedBody: 'all' })
    async put(
      @Req() request: PlatformRequest & { params: { token: string } },
      @Res() reply: PlatformResponse,
    ): Promise<void> {
      const body = nodeRequestOf(request);
      await this.puts.receive(request.params.token, body).finally(() => discardBody(body));
      takeNodeResponse(reply).writeHead(204).end();
    }
  }
  return ActiveBlobDirectPutsController;
}
