import { BlobUpload } from '../blobs/blob-upload.js';
import { type Properties, propertiesOf, type Property, resolveLazyType } from './dto-properties.js';

interface Parent {
  name?: string;
  required: boolean;
  /** The DTOs above this one. A DTO that contains itself is not followed again. */
  types: unknown[];
}

/**
 * Names a DTO's properties as a form sends them: `author[name]`, `rows[0][title]` and `tags[]`. Swagger UI would send
 * a nested object as JSON text, which the route does not parse.
 */
export function textFields(
  properties: Properties,
  parent: Parent = { required: true, types: [] },
): Properties {
  const fields: Properties = {};
  for (const [key, { name: ownName = key, ...property }] of Object.entries(properties)) {
    const name = parent.name === undefined ? ownName : `${parent.name}[${ownName}]`;
    const required = parent.required && property.required !== false && property.selfRequired !== false;
    const { type, isList } = itemTypeOf(property);
    // An upload is sent through a picker, and not as the keys of its JSON.
    if (property.readOnly || parent.types.includes(type) || type === BlobUpload) continue;

    const nested = propertiesOf(type);
    if (Object.keys(nested).length > 0) {
      const types = [...parent.types, type];
      Object.assign(fields, textFields(nested, { name: isList ? `${name}[0]` : name, required, types }));
    } else {
      // Without the brackets, a list of one item would arrive as a string.
      fields[isList ? `${name}[]` : name] = { ...property, selfRequired: required };
    }
  }
  return fields;
}

function itemTypeOf(property: Property): { type: unknown; isList: boolean } {
  const type = resolveLazyType(property.type);
  if (Array.isArray(type)) return { type: type[0], isList: true };
  return { type, isList: property.isArray === true || type === 'array' || type === Array };
}
