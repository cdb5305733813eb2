import type { IncomingMessage, ServerResponse } from 'node:http';
import { Controller, Get, Req, Res, type Type } from '@nestjs/common';
import { Downloads } from './downloads.js';

/** Each module gets its own class, because the path and the decorators come from the module's options. */
export function createDownloadsController(): Type {
  @Controller()
  class ActiveBlobDownloadsController {
    constructor(private readonly downloads: Downloads) {}

    // The route includes the token's version, so the app can still use every other path under the prefix.
    @Get('1.:token/:filename')
    download(
      @Req() request: IncomingMessage & { params: { token: string } },
      @Res() response: ServerResponse,
    ): Promise<void> {
      // The handler returns as soon as streaming starts. Otherwise a timeout interceptor would abort long
      // downloads.
      const flowing = new Promise<void>((resolve) => response.once('pipe', () => resolve()));
      return Promise.race([flowing, this.downloads.answer(`1.${request.params.token}`, request, response)]);
    }
  }
  return ActiveBlobDownloadsController;
}
