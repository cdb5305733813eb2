import { Injectable, RequestMethod } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { ActiveBlobError } from '../common/errors.js';
import { ServingSettings } from './serving-settings.js';

/** Where the module's routes are mounted. */
@Injectable()
export class RoutePaths {
  private readonly basePath: string;

  constructor(
    private readonly settings: ServingSettings,
    private readonly config: ApplicationConfig,
  ) {
    this.basePath = settings.baseUrl && new URL(settings.baseUrl).pathname;
  }

  /** The path of a route in the app. */
  of(route: string, method: RequestMethod): string {
    const path = this.ownPath(route);
    return this.globalPrefixOf(path, method) + path;
  }

  /** `baseUrl` may end with the global prefix, for the sake of workers, which never learn it from Nest. */
  url(route: string, method: RequestMethod): string {
    const path = this.ownPath(route);
    const globalPrefix = this.globalPrefixOf(path, method);
    return this.settings.baseUrl + (this.basePath.endsWith(globalPrefix) ? '' : globalPrefix) + path;
  }

  private ownPath(route: string): string {
    const { routes } = this.settings;
    if (!routes) {
      throw new ActiveBlobError(
        'misused',
        'There are no URLs with "routes: false". Send files with BlobService.serve.',
      );
    }
    return `/${routes.prefix}/${route}`;
  }

  /** Read each time, since the app may set it after this provider is made. */
  private globalPrefixOf(path: string, method: RequestMethod): string {
    const globalPrefix = this.config.getGlobalPrefix().replace(/^\/+|\/+$/g, '');
    const isExcluded = this.config
      .getGlobalPrefixOptions()
      .exclude?.some(
        ({ pathRegex, requestMethod }) =>
          [method, RequestMethod.ALL].includes(requestMethod) && pathRegex.test(path),
      );
    return globalPrefix && !isExcluded ? `/${globalPrefix}` : '';
  }
}
