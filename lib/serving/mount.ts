import { Controller, type Type, VERSION_NEUTRAL } from '@nestjs/common';
import { ActiveBlobError } from '../common/errors.js';

/** The metadata under which Nest keeps a class's guards, interceptors, pipes and filters. */
const ENHANCER_KEYS = ['__guards__', '__interceptors__', '__pipes__', '__exceptionFilters__'];

/** Sets the path of a controller. Nest reads the path only when the app starts, so async options can still set it. */
export function mount(controller: Type, prefix: string | undefined): void {
  Controller({ path: prefix ?? [], version: VERSION_NEUTRAL })(controller);
}

/** A guard may read its metadata from the class or from the handler, so this function sets it on both. */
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

/** Throws on a guard or other enhancer class, because Nest silently skips one that is added after its module scan. */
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
