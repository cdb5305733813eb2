import { type EntityMetadata, Reference, Utils } from '@mikro-orm/core';

/** The options of a MikroORM find that decide which slots are loaded. */
export interface FindHints {
  populate?: unknown;
  fields?: readonly unknown[];
  exclude?: readonly unknown[];
  refresh?: boolean;
  disableIdentityMap?: boolean;
  /** The transaction, if it is not that of the manager. */
  ctx?: object;
}

/** Property paths as a tree: `author.avatar` is `avatar` below `author`. */
export type PathTree = Map<string, PathTree>;

/** Takes paths as text, and also the objects that MikroORM turns them into. */
export function treeOf(hints: unknown, tree: PathTree = new Map()): PathTree {
  for (const hint of [hints].flat()) {
    if (hint === true) branchOf(tree, '*');
    else if (typeof hint === 'string') branchOf(tree, hint);
    else if (Utils.isPlainObject(hint)) addObject(tree, hint);
  }
  return tree;
}

function addObject(tree: PathTree, hint: Record<string, unknown>): void {
  if (typeof hint.field !== 'string') {
    // `fields` also takes `{ author: ['name'] }`.
    for (const [name, children] of Object.entries(hint)) treeOf(children, branchOf(tree, name));
  } else if (hint.all) branchOf(tree, '*');
  else treeOf(hint.children, branchOf(tree, hint.field));
}

function branchOf(tree: PathTree, path: string): PathTree {
  return path.split('.').reduce((parent, name) => {
    const child = parent.get(name) ?? new Map<string, PathTree>();
    parent.set(name, child);
    return child;
  }, tree);
}

/** Shortens `cover.blob` to `cover`. A slot always comes with its blobs, and MikroORM cannot follow a path into it. */
export function endAtSlot(meta: EntityMetadata | undefined, path: string, slotNames: Set<string>): string {
  const [name = '', ...rest] = path.split('.');
  const property = meta?.properties[name] ?? meta?.root.properties[name];
  if (!property || rest.length === 0) return path;
  if (property.targetMeta) return `${name}.${endAtSlot(property.targetMeta, rest.join('.'), slotNames)}`;
  return slotNames.has(name) ? name : path;
}

/** The entities or embeddables in the value of a property. It makes no query. */
export function targetsIn(value: unknown): object[] {
  if (Array.isArray(value)) return value.flatMap(targetsIn);
  if (Utils.isCollection(value)) return value.getItems(false);
  const target: unknown = Reference.isReference(value) ? value.unwrap() : value;
  return typeof target === 'object' && target !== null && '__meta' in target ? [target] : [];
}

/** Unlike `wrap()`, this also works for an embeddable. */
export function metaOf(target: object): EntityMetadata {
  return (target as { __meta: EntityMetadata }).__meta;
}
