import { formatByteSize } from '../common/byte-size.js';
import { isWildcard, splitFieldName } from '../uploads/field-name.js';
import type { RouteField } from '../uploads/route-fields.js';

export interface FileField {
  /** The name to send. For a pattern such as `rows[][scan]`, it is the name in the first row. */
  name: string;
  required: boolean;
  schema: object;
}

const FILE = { type: 'string', format: 'binary' };

export function fileField(rules: RouteField): FileField {
  const { field, maxCount, required } = rules;
  const name = firstRowOf(field);
  const description = [
    maxCount === 1 ? 'A file, or the signed id of an upload.' : 'Files, or the signed ids of uploads.',
    ...describeRules(rules),
    ...(name === field ? [] : [`Other rows follow the pattern \`${field}\`.`]),
  ].join(' ');
  // Without the example, Swagger UI starts the list with the text "string", and sends it.
  const list = {
    type: 'array',
    items: FILE,
    example: [],
    ...(maxCount < Infinity && { maxItems: maxCount }),
  };
  return { name, required, schema: { ...(maxCount === 1 ? FILE : list), description } };
}

function firstRowOf(field: string): string {
  return splitFieldName(field)
    .map((key, depth) => {
      if (!isWildcard(key, depth)) return depth === 0 ? key : `[${key}]`;
      return key === '*' ? '[key]' : '[0]';
    })
    .join('');
}

function describeRules(rules: RouteField): string[] {
  const { accept, maxCount, aspectRatio: [minRatio, maxRatio] = [] } = rules;
  const pixels = (count: number): string => `${count} pixels`;
  const values = {
    Types: accept?.map((type) => `\`${type}\``).join(', '),
    Size: range(rules.minSize, rules.maxSize, formatByteSize),
    'Image width': range(rules.minWidth, rules.maxWidth, pixels),
    'Image height': range(rules.minHeight, rules.maxHeight, pixels),
    'Width divided by height': range(
      minRatio === 0 ? undefined : minRatio,
      maxRatio === Infinity ? undefined : maxRatio,
      (ratio) => String(Number(ratio.toFixed(3))),
    ),
    Duration: range(undefined, rules.maxDuration, (seconds) => `${seconds} s`),
    Pages: range(undefined, rules.maxPages, String),
    'Total size': range(undefined, rules.maxTotalSize, formatByteSize),
    Files: maxCount > 1 && maxCount < Infinity ? `at most ${maxCount}` : undefined,
  };
  return Object.entries(values).flatMap(([label, value]) => (value ? [`${label}: ${value}.`] : []));
}

function range(
  min: number | undefined,
  max: number | undefined,
  format: (value: number) => string,
): string | undefined {
  if (min === undefined) return max === undefined ? undefined : `at most ${format(max)}`;
  return max === undefined ? `at least ${format(min)}` : `${format(min)} to ${format(max)}`;
}
