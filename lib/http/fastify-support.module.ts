import { Module, type NestModule, type Type } from '@nestjs/common';
import {
  ApplicationConfig,
  DiscoveryModule,
  DiscoveryService,
  HttpAdapterHost,
  MetadataScanner,
} from '@nestjs/core';
import { adaptRoute, type FastifyRoute } from './fastify-routes.js';
import { needsOf } from './route-needs.js';

const INTERCEPTORS = '__interceptors__';
/** The metadata of `@RouteConfig()`. Nest passes it to Fastify as the route's `config`. */
const ROUTE_CONFIG = '__fastify_route_config__';

interface Fastify {
  addHook(name: 'onRoute', hook: (route: FastifyRoute) => void): unknown;
}

/** Prepares Fastify for the routes that send or take files. It does nothing on Express. */
@Module({ imports: [DiscoveryModule] })
export class FastifySupportModule implements NestModule {
  constructor(
    private readonly host: HttpAdapterHost,
    private readonly config: ApplicationConfig,
    private readonly discovery: DiscoveryService,
    private readonly scanner: MetadataScanner,
  ) {}

  /** This is the only hook that runs when the adapter is known and the routes are not yet registered. */
  configure(): void {
    const { httpAdapter } = this.host;
    if (httpAdapter.getType() !== 'fastify') return;
    for (const { metatype } of this.discovery.getControllers()) {
      if (metatype) this.copyNeedsToRouteConfig(metatype as Type);
    }
    httpAdapter.getInstance<Fastify>().addHook('onRoute', adaptRoute);
  }

  private copyNeedsToRouteConfig(controller: Type): void {
    const prototype = controller.prototype as Record<string, object>;
    const shared = [...interceptorsOf(controller), ...this.config.getGlobalInterceptors()];
    for (const handler of this.scanner
      .getAllMethodNames(prototype)
      .flatMap((name) => prototype[name] ?? [])) {
      const needs = [handler, ...interceptorsOf(handler), ...shared].map(needsOf).find(Boolean);
      if (!needs) continue;
      const config = Reflect.getMetadata(ROUTE_CONFIG, handler) as object | undefined;
      Reflect.defineMetadata(ROUTE_CONFIG, { ...config, activeBlob: needs }, handler);
    }
  }
}

function interceptorsOf(target: object): object[] {
  return (Reflect.getMetadata(INTERCEPTORS, target) as object[] | undefined) ?? [];
}
