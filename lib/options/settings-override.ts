import type { Settings } from './settings.js';

/** Lets the testing module and the command swap parts of an app's own configuration. Also its injection token. */
export abstract class SettingsOverride {
  abstract apply(settings: Settings): Settings;
}
