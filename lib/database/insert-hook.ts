import { type ChangeSet, ChangeSetPersister } from '@mikro-orm/core';

type ExecuteInserts = (changeSets: ChangeSet<object>[], ...rest: unknown[]) => Promise<void>;

const hooks = new WeakMap<object, () => void>();
let isInstalled = false;

/**
 * Calls `hook` before any MikroORM instance inserts this entity. If the hook throws, nothing is inserted.
 *
 * `em.insert` fires no event, and another instance has none of our subscribers. So this wraps the one method that all
 * inserts of entities go through. It changes nothing for entities without a hook.
 */
export function beforeInsertOf(entity: object, hook: () => void): void {
  hooks.set(entity, hook);
  if (isInstalled) return;
  isInstalled = true;

  const persister = ChangeSetPersister.prototype as unknown as { executeInserts: ExecuteInserts };
  const { executeInserts } = persister;
  persister.executeInserts = async function (changeSets, ...rest): Promise<void> {
    for (const changeSet of changeSets) hooks.get(changeSet.entity)?.();
    await executeInserts.call(this, changeSets, ...rest);
  };
}
