import { EntityManager, IsolationLevel } from '@mikro-orm/core';
import type { CallHandler, ExecutionContext, Provider } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { from, lastValueFrom } from 'rxjs';

/** The global interceptor that many apps have. Like a guard that finds the user, it queries before the handler runs. */
export function transactionPerRequest(isolationLevel?: IsolationLevel): Provider {
  return {
    provide: APP_INTERCEPTOR,
    inject: [EntityManager],
    useFactory: (em: EntityManager) => ({
      intercept: (_context: ExecutionContext, next: CallHandler) =>
        from(
          em.transactional(
            async (inner) => {
              await inner.getConnection().execute('select 1', [], 'all', inner.getTransactionContext());
              return lastValueFrom(next.handle());
            },
            { isolationLevel },
          ),
        ),
    }),
  };
}

/** test/versions sets this variable to run the specs of uploads and downloads under the interceptor too. */
export function requestTransactionOfThisRun(): Provider[] {
  const level = Object.values(IsolationLevel).find(
    (known: string) => known === process.env.TEST_REQUEST_TRANSACTION,
  );
  return level ? [transactionPerRequest(level)] : [];
}
