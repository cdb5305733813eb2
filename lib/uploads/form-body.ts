import { ActiveBlobError } from '../common/errors.js';
import { isIndex, parseFieldName } from './field-name.js';

type Branch = Map<string, Node>;
type Node = string[] | Branch;

/** Collects text fields into the nested body that a JSON request would have had. */
export class FormBody {
  private readonly root: Branch = new Map();

  add(name: string, value: string): void {
    const keys = parseFieldName(name);
    let node: Node = this.root;
    for (const [depth, given] of keys.entries()) {
      if (Array.isArray(node)) throw conflict(name);
      const key: string = given === '' ? nextIndex(node) : given;
      const child: Node = node.get(key) ?? (depth === keys.length - 1 ? [] : new Map<string, Node>());
      node.set(key, child);
      node = child;
    }
    if (!Array.isArray(node)) throw conflict(name);
    node.push(value);
  }

  /** Creates the row if it is missing, unless the client has sent text under the same name. */
  addRow(keys: string[]): void {
    let node: Node = this.root;
    for (const key of keys) {
      if (Array.isArray(node)) return;
      const child: Node = node.get(key) ?? new Map<string, Node>();
      node.set(key, child);
      node = child;
    }
  }

  toObject(): Record<string, unknown> {
    return objectOf(this.root);
  }
}

function nextIndex(branch: Branch): string {
  let index = branch.size;
  while (branch.has(String(index))) index += 1;
  return String(index);
}

function objectOf(branch: Branch): Record<string, unknown> {
  return Object.fromEntries([...branch].map(([key, node]) => [key, valueOf(node)]));
}

function valueOf(node: Node): unknown {
  if (Array.isArray(node)) return node.length === 1 ? node[0] : node;
  // A branch is a list only if its keys are 0 to n-1. Otherwise `ids[4000000000]` would allocate a huge array, and
  // `price[17]` would lose its key.
  const isList = node.size > 0 && [...node.keys()].every((key) => isIndex(key) && Number(key) < node.size);
  return isList ? Object.values(objectOf(node)) : objectOf(node);
}

function conflict(name: string): ActiveBlobError {
  return new ActiveBlobError('invalid_form', 'A field is sent both as a value and as a group of fields.', {
    field: name.slice(0, 100),
  });
}
