import { Controller, type Type, VERSION_NEUTRAL } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';

/** The metadata under which Nest keeps a class's guards, interceptors, pipes and filters. */
const ENHANCER_KEYS = ['__guards__', '__interceptors__', '__pipes__', '__exceptionFilters__'];

/** Sets where a controller's routes are. Nest reads this only when the app starts, so async options are in time. */
export function mount(controller: Type, prefix: string | undefined): void {
  Controller({ path: prefix ?? [], version: VERSION_NEUTRAL })(controller);
}

/** Guards look for their marks on the class or on the handler, so both get them. */
export function decorate(controller: Type, decorators: readonly ClassDecorator[]): void {
  const ownKeys = new Set<unknown>([
    ...(Reflect.getOwnMetadataKeys(controller) as unknown[]),
    ...ENHANCER_KEYS,
  ]);
  for (const decorator of decorators) decorator(controller);

  const prototype = controller.prototype as Record<string, object>;
  const handlers = Object.getOwnPropertyNames(prototype).filter((name) => name !== 'constructor');
  for (const key of Reflect.getOwnMetadataKeys(controller) as unknown[]) {
    if (ownKeys.has(key)) continue;
    for (const name of handlers)
      Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, controller), prototype[name] ?? {});
  }
}

/** Nest would silently skip a guard class that it first meets after scanning the module. */
export function refuseEnhancerClasses(decorators: readonly ClassDecorator[]): void {
  const probe = function (): void {};
  for (const decorator of decorators) decorator(probe);
  const enhancers = ENHANCER_KEYS.flatMap(
    (key) => (Reflect.getOwnMetadata(key, probe) as unknown[] | undefined) ?? [],
  );
  const late = enhancers.find((enhancer) => typeof enhancer === 'function');
  if (!late) return;
  throw new ActiveBlobError(
    'misconfigured',
    `ActiveBlobModule: Nest cannot create ${late.name} from "decorators" that a factory returns. ` +
      'Move that decorator to forRootAsync({ routeDecorators }).',
  );
}
