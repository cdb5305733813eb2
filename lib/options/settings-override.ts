import type { Settings } from './settings.js';

/** Lets the testing module and the CLI replace parts of an app's settings. The class is also the injection token. */
export abstract class SettingsOverride {
  abstract apply(settings: Settings): Settings;
}
