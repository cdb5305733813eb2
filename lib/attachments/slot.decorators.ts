import { ActiveBlobError } from '../common/errors.js';
import { type ManySlotOptions, parseSlot, type Slot, type SlotOptions } from './slot.js';

/** An entity's class or its schema. */
export type EntityOf<T> = (abstract new (...parameters: never[]) => T) | { readonly meta: { prototype: T } };

/** The declared slots of each prototype. */
const declared = new WeakMap<object, Map<string, Slot>>();
const inherited = new WeakMap<object, readonly Slot[]>();

/** Declares a slot for one file on a property of the type `Attachment | null`. It adds no column. */
export function HasOneBlob(options: SlotOptions = {}): PropertyDecorator {
  return slotDecorator(false, options);
}

/** Declares a slot for a list of files on a property of the type `Attachment[]`. It adds no column. */
export function HasManyBlobs(options: ManySlotOptions = {}): PropertyDecorator {
  return slotDecorator(true, options);
}

/**
 * Declares slots on an entity that is defined without decorators. Call it before MikroORM starts.
 *
 * @example declareBlobs(PostSchema, { cover: HasOneBlob({ accept: 'image/*' }), files: HasManyBlobs() });
 */
export function declareBlobs(entity: EntityOf<object>, slots: Record<string, PropertyDecorator>): void {
  for (const [name, decorate] of Object.entries(slots)) decorate(prototypeOf(entity), name);
}

export function prototypeOf(entity: EntityOf<object>): object {
  if (typeof entity === 'function') return entity.prototype as object;
  const schema = entity as { meta: { class?: object; prototype: object }; init(): unknown };
  // MikroORM 6 gives a schema its class only in init().
  if (!schema.meta.class) schema.init();
  return (schema.meta.class as { prototype: object }).prototype;
}

/** The slots that a prototype declares and inherits. */
export function slotsOf(prototype: object | null): Map<string, Slot> {
  if (!prototype) return new Map();
  return new Map([
    ...slotsOf(Object.getPrototypeOf(prototype) as object | null),
    ...(declared.get(prototype) ?? []),
  ]);
}

/** The slots of an entity instance. They are cached, because each flush and many finds ask for those of every record. */
export function slotsOfRecord(record: object): readonly Slot[] {
  const prototype = Object.getPrototypeOf(record) as object;
  const slots = inherited.get(prototype) ?? [...slotsOf(prototype).values()];
  inherited.set(prototype, slots);
  return slots;
}

export function slotOf(prototype: object, name: string): Slot {
  const slots = slotsOf(prototype);
  const slot = slots.get(name);
  if (slot) return slot;
  throw new ActiveBlobError(
    'misused',
    `${prototype.constructor.name} has no slot "${name}" (its slots: ${[...slots.keys()].join(', ') || 'none'}). ` +
      'Declare it with @HasOneBlob() or @HasManyBlobs().',
  );
}

function slotDecorator(many: boolean, options: ManySlotOptions): PropertyDecorator {
  return (prototype, property) => {
    const slot = parseSlot(prototype.constructor.name, String(property), many, options);
    declared.set(prototype, new Map(declared.get(prototype)).set(slot.name, slot));
  };
}
