import { type DynamicModule, type FactoryProvider, Module, type Type } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { AttachmentService } from './attachments/attachment.service.js';
import { BlobService } from './blob.service.js';
import { Holds } from './blobs/holds.js';
import type { ActiveBlobAsyncOptions, ActiveBlobOptions } from './options/options.js';
import { Settings } from './options/settings.js';
import { SettingsOverride } from './options/settings-override.js';
import { providers } from './providers.js';
import { createDownloadsController } from './serving/downloads.controller.js';
import { decorate, mount, refuseEnhancerClasses } from './serving/mount.js';
import type { BlobStorage } from './storage/blob-storage.js';
import { RequestUploads } from './uploads/request-uploads.js';

const GIVEN_SETTINGS = Symbol('GIVEN_SETTINGS');

/** Import it once, beside `MikroOrmModule`. It is global. */
@Module({})
export class ActiveBlobModule {
  /** Takes a storage, options, or nothing, which stores files under `storage/blobs`. */
  static forRoot(options?: ActiveBlobOptions | BlobStorage): DynamicModule {
    const settings = new Settings(options);
    const controller = createDownloadsController();
    configure(controller, settings);
    return moduleWith(controller, { useFactory: () => settings });
  }

  /** Takes the same from a factory, which can inject other providers. */
  static forRootAsync({
    imports,
    inject,
    useFactory,
    routeDecorators = [],
  }: ActiveBlobAsyncOptions): DynamicModule {
    const controller = createDownloadsController();
    decorate(controller, routeDecorators);
    const createSettings = async (...dependencies: never[]): Promise<Settings> => {
      const settings = new Settings(await useFactory(...dependencies));
      refuseEnhancerClasses(settings.routes ? settings.routes.decorators : []);
      configure(controller, settings);
      return settings;
    };
    return moduleWith(
      controller,
      { inject, useFactory: createSettings as FactoryProvider['useFactory'] },
      imports,
    );
  }
}

function configure(controller: Type, { routes }: Settings): void {
  mount(controller, routes ? routes.prefix : undefined);
  decorate(controller, routes ? routes.decorators : []);
}

function moduleWith(
  controller: Type,
  settings: Omit<FactoryProvider, 'provide'>,
  imports: DynamicModule['imports'] = [],
): DynamicModule {
  return {
    module: ActiveBlobModule,
    global: true,
    imports: [DiscoveryModule, ...imports],
    controllers: [controller],
    providers: [
      { provide: GIVEN_SETTINGS, ...settings },
      {
        provide: Settings,
        inject: [GIVEN_SETTINGS, { token: SettingsOverride, optional: true }],
        useFactory: (given: Settings, override?: SettingsOverride) => override?.apply(given) ?? given,
      },
      ...providers,
    ],
    // The last two are for the interceptors, which Nest creates inside the app's own modules.
    exports: [BlobService, AttachmentService, RequestUploads, Holds],
  };
}
