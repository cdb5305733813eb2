import { wrap } from '@mikro-orm/core';
import { jsonHookOf } from '../urls/shape-json.js';
import { Attachment } from './attachment.entity.js';
import { slotsOfRecord } from './slot.decorators.js';

type Pojo = Record<string, unknown>;

/** `toPOJO` skips the serializers of properties, so it would show the columns that the option `json` hides. */
export function shapePojoOf(record: object, attachments: readonly Attachment[]): void {
  if (!attachments.some((attachment) => jsonHookOf(attachment))) return;
  const wrapped = wrap(record, true) as unknown as { toPOJO(): Pojo };
  if (Object.hasOwn(wrapped, 'toPOJO')) return;

  const toPojo = wrapped.toPOJO.bind(wrapped);
  wrapped.toPOJO = (): Pojo => {
    const pojo = toPojo();
    for (const { name } of slotsOfRecord(record)) {
      const value = (record as Pojo)[name];
      const files = [value].flat();
      if (!(name in pojo) || !files.every(isShaped)) continue;
      const json = files.map((file) => file.toJSON());
      pojo[name] = Array.isArray(value) ? json : json[0];
    }
    return pojo;
  };
}

function isShaped(value: unknown): value is Attachment {
  return value instanceof Attachment && jsonHookOf(value) !== undefined;
}
