import { wrap } from '@mikro-orm/core';
import type { RecordSlot } from './attachment-loader.js';
import { type FindHints, metaOf, type PathTree, targetsIn, treeOf } from './populate-hints.js';
import { slotsOfRecord } from './slot.decorators.js';
import type { Slot } from './slot.js';

/** The hints of a find, as they apply to the records at the end of one path. */
interface Level {
  populate?: PathTree;
  fields?: PathTree;
  exclude?: PathTree;
  /** `populate: ['*']` applies at every depth. */
  all: boolean;
  /** With `populate: ['$infer']`, any relation may have been loaded. */
  inferred: boolean;
}

/** Returns the slots that a find asks for, by name or as `eager`, on its records and their populated relations. */
export function populatedSlots(records: object[], hints: FindHints): RecordSlot[] {
  const populate = treeOf(hints.populate);
  const top: Level = {
    populate,
    fields: hints.fields?.length ? treeOf(hints.fields) : undefined,
    exclude: treeOf(hints.exclude),
    all: populate.has('*'),
    inferred: populate.has('$infer'),
  };
  const found = new Map<object, Set<Slot>>();
  // Relations can form cycles. Past the end of all named paths the levels are alike, so one visit is enough.
  const visitedPastPaths = new Set<object>();
  const queue = [{ records, level: top }];

  for (const { records, level } of queue) {
    const isPastPaths = !level.populate && !level.fields && !level.exclude;
    const related = new Map<string, Set<object>>();
    for (const record of records) {
      if (isPastPaths && visitedPastPaths.has(record)) continue;
      if (isPastPaths) visitedPastPaths.add(record);
      for (const slot of slotsOfRecord(record)) {
        if (isWanted(record, slot, level))
          found.set(record, (found.get(record) ?? new Set<Slot>()).add(slot));
      }
      for (const name of relationsToFollow(record, level)) {
        const targets = related.get(name) ?? new Set();
        related.set(name, targets);
        for (const target of targetsIn((record as Record<string, unknown>)[name])) targets.add(target);
      }
    }
    for (const [name, targets] of related) queue.push({ records: [...targets], level: below(level, name) });
  }
  return [...found].flatMap(([record, slots]) => [...slots].map((slot) => ({ record, slot })));
}

function isWanted(record: object, { name, eager }: Slot, level: Level): boolean {
  const { populate, fields, exclude, all } = level;
  if (populate?.has(name) || populate?.has(`${name}:ref`) || fields?.has(name)) return true;
  if (exclude?.has(name) || (fields && !fields.has('*'))) return false;
  return (eager || all || populate?.has('*') === true) && wrap(record).isInitialized();
}

function relationsToFollow(record: object, { populate, fields, all, inferred }: Level): string[] {
  const { props } = metaOf(record);
  const followsAll = all || inferred || populate?.has('*') === true;
  return props
    .filter(({ name, eager, targetMeta }) => {
      return (
        targetMeta && (followsAll || eager === true || populate?.has(name) === true || fields?.has(name))
      );
    })
    .map(({ name }) => name);
}

function below(level: Level, name: string): Level {
  const fields = level.fields?.get(name);
  return {
    ...level,
    populate: level.populate?.get(name),
    fields: fields?.size ? fields : undefined,
    exclude: level.exclude?.get(name),
  };
}
