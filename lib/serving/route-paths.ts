import { Injectable, RequestMethod } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { ActiveBlobError } from '../common/errors.js';
import { Settings } from '../options/settings.js';

/** Where the module's routes are mounted. */
@Injectable()
export class RoutePaths {
  constructor(
    private readonly settings: Settings,
    private readonly config: ApplicationConfig,
  ) {}

  /** The path of a route, with the app's global prefix, which may be set after this provider is made. */
  of(route: string, method: RequestMethod): string {
    const { routes } = this.settings;
    if (!routes) {
      throw new ActiveBlobError(
        'misused',
        'There are no URLs with "routes: false". Send files with BlobService.serve.',
      );
    }
    const path = `/${routes.prefix}/${route}`;
    const globalPrefix = this.config.getGlobalPrefix().replace(/^\/+|\/+$/g, '');
    const isExcluded = this.config
      .getGlobalPrefixOptions()
      .exclude?.some(
        ({ pathRegex, requestMethod }) =>
          [method, RequestMethod.ALL].includes(requestMethod) && pathRegex.test(path),
      );
    return globalPrefix && !isExcluded ? `/${globalPrefix}${path}` : path;
  }
}
