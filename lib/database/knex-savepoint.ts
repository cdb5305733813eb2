/** What MikroORM 6 uses for a nested transaction. */
interface KnexSavepoint {
  parentTransaction: object;
  /** Resolves after a rollback too. */
  executionPromise: Promise<unknown>;
  commit: (...parameters: unknown[]) => unknown;
  rollback: (...parameters: unknown[]) => Promise<unknown>;
}

/** Reports the end of a savepoint by watching knex's object, because MikroORM 6 has no events for savepoints. */
export function watchKnexSavepoint(
  transaction: object,
  on: { released: (outer: object) => void; rolledBack: () => Promise<void> },
): void {
  if (!(transaction as Partial<KnexSavepoint>).parentTransaction) return;
  const savepoint = transaction as KnexSavepoint;
  const { commit, rollback, parentTransaction, executionPromise } = savepoint;
  savepoint.commit = (...parameters): unknown => {
    // A release that fails is reported by MikroORM, which then rolls back.
    executionPromise.then(
      () => on.released(parentTransaction),
      () => undefined,
    );
    return commit(...parameters);
  };
  savepoint.rollback = (...parameters): Promise<unknown> => rollback(...parameters).finally(on.rolledBack);
}
