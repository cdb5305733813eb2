import type { IncomingMessage, ServerResponse } from 'node:http';
import { Controller, Post, Put, Req, Res, type Type } from '@nestjs/common';
import { discardBody } from '../../sources/discard-body.js';
import { DirectPuts } from './direct-puts.js';
import { DirectUploads } from './direct-uploads.js';

/** Both controllers write their responses themselves, so that the app's interceptors cannot change them. */
export function createDirectUploadsController(): Type {
  @Controller()
  class ActiveBlobDirectUploadsController {
    constructor(private readonly uploads: DirectUploads) {}

    @Post('direct-uploads')
    async create(@Req() request: IncomingMessage, @Res() response: ServerResponse): Promise<void> {
      const json = await this.uploads.create(request).finally(() => discardBody(request));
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
    async put(
      @Req() request: IncomingMessage & { params: { token: string } },
      @Res() response: ServerResponse,
    ): Promise<void> {
      await this.puts.receive(request.params.token, request).finally(() => discardBody(request));
      response.writeHead(204).end();
    }
  }
  return ActiveBlobDirectPutsController;
}
