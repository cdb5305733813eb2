import type { Type } from '@nestjs/common';
import { OmitType } from '@nestjs/swagger';
import { PLUGIN_METADATA } from '../serving/openapi.js';

const PROPERTY_KEYS = 'swagger/apiModelPropertiesArray';
const PROPERTY_OPTIONS = 'swagger/apiModelProperties';
const PLAIN_TYPES: unknown[] = [String, Number, Boolean, BigInt, Date, Array, Object];

/** The options of `@ApiProperty()`. */
export interface Property {
  type?: unknown;
  name?: string;
  isArray?: boolean;
  readOnly?: boolean;
  required?: boolean | string[];
  [option: string]: unknown;
}

export type Properties = Record<string, Property>;

/** The properties that Swagger knows of a class or of an inline object type. Any other type has none. */
export function propertiesOf(declared: unknown): Properties {
  const type = resolveLazyType(declared);
  if (typeof type === 'object' && type && !Array.isArray(type)) return inlineProperties(type);
  if (typeof type !== 'function' || PLAIN_TYPES.includes(type)) return {};

  // The copy also has the inherited properties, and lacks the hidden ones.
  const copy = OmitType(type as Type<object>, []) as Type<object> & { [PLUGIN_METADATA]?: () => Properties };
  const prototype = copy.prototype as object;
  const properties = { ...copy[PLUGIN_METADATA]?.() };
  const keys = (Reflect.getMetadata(PROPERTY_KEYS, prototype) as string[] | undefined) ?? [];
  for (const key of keys.map((marked) => marked.slice(':'.length))) {
    const decorated = Reflect.getMetadata(PROPERTY_OPTIONS, prototype, key) as Property;
    properties[key] = { ...properties[key], ...decorated };
  }
  return properties;
}

/** Swagger takes `() => Type` in place of a type. It tells such a function from a class by its name. */
export function resolveLazyType(type: unknown): unknown {
  return typeof type === 'function' && type.name === 'type' ? (type as () => unknown)() : type;
}

/** An enum is an object too, but its values are strings or numbers. */
function inlineProperties(type: object): Properties {
  return Object.values(type).every((value) => typeof value === 'object') ? (type as Properties) : {};
}
