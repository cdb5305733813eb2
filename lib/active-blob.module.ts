import { type DynamicModule, type FactoryProvider, Module, type Type } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { AttachmentService } from './attachments/attachment.service.js';
import { BlobService } from './blob.service.js';
import { ActiveBlobError } from './common/errors.js';
import { FastifySupportModule } from './http/fastify-support.module.js';
import type { PlatformRequest } from './http/platform.js';
import type { ActiveBlobAsyncOptions, ActiveBlobOptions } from './options/options.js';
import { SettingsOverride } from './options/settings-override.js';
import { Settings } from './options/settings.js';
import { providers, sharedProviders } from './providers.js';
import { createDownloadsController } from './serving/downloads.controller.js';
import { decorate, mount, refuseEnhancerClasses } from './serving/mount.js';
import { defineOpenApiSchemas, excludeFromOpenApi } from './serving/openapi.js';
import type { BlobStorage } from './storage/blob-storage.js';
import {
  createDirectPutsController,
  createDirectUploadsController,
} from './uploads/direct/direct.controllers.js';
import { createResumableController } from './uploads/resumable/resumable.controller.js';

type Controllers = Record<'downloads' | 'directUploads' | 'directPuts' | 'resumable', Type>;

const GIVEN_SETTINGS = Symbol('GIVEN_SETTINGS');

defineOpenApiSchemas();

/** Import it once, beside `MikroOrmModule`. It is global. */
@Module({})
export class ActiveBlobModule {
  /** Takes a storage or options. Without an argument, files are stored under `storage/blobs`. */
  static forRoot(options?: ActiveBlobOptions | BlobStorage): DynamicModule;
  /** On Fastify, the hooks get a `FastifyRequest`. Annotate their parameter, or pass that type here. */
  static forRoot<Request extends PlatformRequest>(
    options?: ActiveBlobOptions<Request> | BlobStorage,
  ): DynamicModule;
  static forRoot(options?: ActiveBlobOptions | BlobStorage): DynamicModule {
    const settings = new Settings(options);
    const controllers = createControllers();
    configure(controllers, settings);
    return moduleWith(controllers, { useFactory: () => settings });
  }

  /** Like `forRoot`, but the options come from a factory, which can inject other providers. */
  static forRootAsync(options: ActiveBlobAsyncOptions): DynamicModule;
  /** On Fastify, the hooks get a `FastifyRequest`. Annotate their parameter, or pass that type here. */
  static forRootAsync<Request extends PlatformRequest>(
    options: ActiveBlobAsyncOptions<Request>,
  ): DynamicModule;
  static forRootAsync({
    imports,
    inject,
    useFactory,
    routeDecorators = [],
  }: ActiveBlobAsyncOptions): DynamicModule {
    const controllers = createControllers();
    for (const controller of Object.values(controllers)) decorate(controller, routeDecorators);
    const createSettings = async (...dependencies: never[]): Promise<Settings> => {
      const settings = new Settings(await useFactory(...dependencies));
      refuseEnhancerClasses(settings.routes ? settings.routes.decorators : []);
      refuseEnhancerClasses(settings.directUploads?.decorators ?? []);
      configure(controllers, settings);
      return settings;
    };
    return moduleWith(
      controllers,
      { inject, useFactory: createSettings as FactoryProvider['useFactory'] },
      imports,
    );
  }
}

/** Creates all controllers, because Nest needs the classes before async options say which of them have routes. */
function createControllers(): Controllers {
  return {
    downloads: createDownloadsController(),
    directUploads: createDirectUploadsController(),
    directPuts: createDirectPutsController(),
    resumable: createResumableController(),
  };
}

function configure(controllers: Controllers, { routes, directUploads }: Settings): void {
  if (directUploads && !routes) {
    throw new ActiveBlobError(
      'misconfigured',
      'ActiveBlobModule: "directUploads" needs routes. Remove it, or "routes: false".',
    );
  }
  const { prefix, decorators = [] } = routes || {};
  const setUp = (controller: Type, isOn: boolean, own = decorators): void => {
    mount(controller, isOn ? prefix : undefined);
    decorate(controller, own);
  };
  setUp(controllers.downloads, true);
  // The PUT is authorised by its signed URL, like a download, and clients send no credentials with it. It therefore
  // uses `routes.decorators`.
  setUp(controllers.directPuts, Boolean(directUploads));
  setUp(controllers.directUploads, Boolean(directUploads), directUploads?.decorators);
  setUp(controllers.resumable, Boolean(directUploads?.resumable), directUploads?.decorators);
}

function moduleWith(
  controllers: Controllers,
  settings: Omit<FactoryProvider, 'provide'>,
  imports: DynamicModule['imports'] = [],
): DynamicModule {
  Object.values(controllers).forEach(excludeFromOpenApi);
  return {
    module: ActiveBlobModule,
    global: true,
    imports: [DiscoveryModule, FastifySupportModule, ...imports],
    controllers: Object.values(controllers),
    providers: [
      { provide: GIVEN_SETTINGS, ...settings },
      {
        provide: Settings,
        inject: [GIVEN_SETTINGS, { token: SettingsOverride, optional: true }],
        useFactory: (given: Settings, override?: SettingsOverride) => override?.apply(given) ?? given,
      },
      ...providers,
    ],
    exports: [BlobService, AttachmentService, ...sharedProviders],
  };
}
