import { Controller, Get, Req, Res, type Type } from '@nestjs/common';
import { type PlatformRequest, type PlatformResponse, takeNodeResponse } from '../http/platform.js';
import { Needs } from '../http/route-needs.js';
import { Downloads } from './downloads.js';

/** Each module gets its own class, because the path and the decorators come from the module's options. */
export function createDownloadsController(): Type {
  @Controller()
  class ActiveBlobDownloadsController {
    constructor(private readonly downloads: Downloads) {}

    // The route includes the token's version, so the app can still use every other path under the prefix.
    @Get('1.:token/:filename')
    @Needs({ longToken: true })
    download(
      @Req() request: PlatformRequest & { params: { token: string } },
      @Res() reply: PlatformResponse,
    ): Promise<void> {
      const response = takeNodeResponse(reply);
      // The handler returns as soon as streaming starts. Otherwise a timeout interceptor would abort long
      // downloads.
      const flowing = new Promise<void>((resolve) => response.once('pipe', () => resolve()));
      return Promise.race([flowing, this.downloads.answer(`1.${request.params.token}`, request, response)]);
    }
  }
  return ActiveBlobDownloadsController;
}
