import { type ChangeSet, type EntityManager, type EntityProperty, raw, wrap } from '@mikro-orm/core';

/**
 * Makes the running flush update records that have no changed column, so that `onUpdate`, the version and the update
 * hooks apply. Call it in `onFlush`.
 *
 * MikroORM updates only a record that differs from its snapshot. This hides the primary key from the snapshot for a
 * moment. Unlike any other column, the key can be written back without undoing another transaction's change.
 */
export function forceUpdates(em: EntityManager, records: Iterable<object>): void {
  const unitOfWork = em.getUnitOfWork(false);
  const snapshots = new Map<object, ChangeSet<object>['originalEntity']>();
  for (const record of records) {
    const wrapped = wrap(record, true);
    const snapshot = wrapped.__originalEntityData;
    snapshots.set(record, snapshot);
    wrapped.__originalEntityData = { ...snapshot, [keyOf(record).name]: undefined };
    try {
      unitOfWork.computeChangeSet(record);
    } finally {
      wrapped.__originalEntityData = snapshot;
    }
  }
  for (const changeSet of unitOfWork.getChangeSets() as ChangeSet<object>[]) {
    if (!snapshots.has(changeSet.entity)) continue;
    // In table-per-type inheritance, each parent table has a change set of its own.
    for (const part of [changeSet, ...(changeSet.tptChangeSets ?? [])]) {
      part.originalEntity = snapshots.get(changeSet.entity);
      avoidWritingKey(part);
    }
  }
}

function keyOf(record: object): EntityProperty {
  return wrap(record, true).__meta.getPrimaryProps()[0] as EntityProperty;
}

/** The key stays in the payload only if the UPDATE would be empty without it. */
function avoidWritingKey({ entity, meta, payload }: ChangeSet<object>): void {
  const key = keyOf(entity);
  const values = payload as Record<string, unknown>;
  if (!(key.name in values)) return;
  if (Object.keys(values).length === 1 && key.generated) {
    // PostgreSQL may refuse to set a generated key, so another column is set to itself.
    const other = meta.comparableProps.find(
      ({ primary, version, generated, targetMeta }) => !primary && !version && !generated && !targetMeta,
    );
    if (other) values[other.name] = raw('??', other.fieldNames);
  }
  if (Object.keys(values).length > 1) Reflect.deleteProperty(values, key.name);
}
