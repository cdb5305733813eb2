import type { JsonHook } from '../urls/presenter.js';
import type { UrlDefaults } from '../urls/url-defaults.js';
import type { RouteSettings } from './route-options.js';

/** The module's options for URLs and downloads. The class is also their injection token. */
export abstract class ServingSettings {
  abstract readonly baseUrl: string;
  abstract readonly routes: RouteSettings | false;
  abstract readonly urls: UrlDefaults;
  abstract readonly json: JsonHook | undefined;
}
