import { type DynamicModule, Global, Module, type Type } from '@nestjs/common';
import { InProcessQueue } from '../jobs/in-process.queue.js';
import { SettingsOverride } from '../options/settings-override.js';
import type { Settings } from '../options/settings.js';

/** The command runs its own jobs in this process, and takes no jobs from the app's queue. */
class CommandOverride extends SettingsOverride {
  apply(settings: Settings): Settings {
    return settings.with({ sweep: undefined, queue: new InProcessQueue() });
  }
}

@Global()
@Module({
  providers: [{ provide: SettingsOverride, useClass: CommandOverride }],
  exports: [SettingsOverride],
})
class OverrideModule {}

/** The app, without its scheduled sweep and its queue. */
@Module({})
export class CommandModule {
  static around(appModule: Type): DynamicModule {
    return { module: CommandModule, imports: [OverrideModule, appModule] };
  }
}
