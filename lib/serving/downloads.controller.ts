import type { IncomingMessage, ServerResponse } from 'node:http';
import { Controller, Get, Req, Res, type Type } from '@nestjs/common';
import { Downloads } from './downloads.js';

/** A class for each module, since its path and decorators come from that module's options. */
export function createDownloadsController(): Type {
  @Controller()
  class ActiveBlobDownloadsController {
    constructor(private readonly downloads: Downloads) {}

    // The token's version is part of the route, so the app keeps every other path under the prefix.
    @Get('1.:token/:filename')
    download(
      @Req() request: IncomingMessage & { params: { token: string } },
      @Res() response: ServerResponse,
    ): Promise<void> {
      // Done once the bytes flow, or an interceptor that limits a handler's time would cut long downloads.
      const flowing = new Promise<void>((resolve) => response.once('pipe', () => resolve()));
      return Promise.race([flowing, this.downloads.answer(`1.${request.params.token}`, request, response)]);
    }
  }
  return ActiveBlobDownloadsController;
}
