import { Injectable, RequestMethod } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { ActiveBlobError } from '../common/errors.js';
import { ServingSettings } from './serving-settings.js';

/** Builds the paths and URLs of the module's routes. */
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

  /** `baseUrl` may already end with the global prefix, because a worker process cannot get that prefix from Nest. */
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

  /** Reads the prefix on each call, because the app may set it after this provider is created. */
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
