import { AsyncLocalStorage } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import { type CallHandler, type ExecutionContext, Injectable, type NestInterceptor } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import type { Observable } from 'rxjs';
import { BlobSettings } from '../blob-settings.js';

/**
 * Knows the request that the calling code serves, so that `BlobService.create` and `attach` can find its scope.
 * It is an interceptor because those run after the guards, and get the same request object on every platform.
 */
@Injectable()
export class CurrentRequest implements NestInterceptor {
  private readonly requests = new AsyncLocalStorage<IncomingMessage | undefined>();

  constructor(settings: BlobSettings, config: ApplicationConfig) {
    // An APP_INTERCEPTOR provider would slow down apps without scopes too, since async options are known only now.
    if (settings.scope) config.addGlobalInterceptor(this);
  }

  get(): IncomingMessage | undefined {
    return this.requests.getStore();
  }

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    return this.requests.run(requestOf(context), () => next.handle());
  }
}

function requestOf(context: ExecutionContext): IncomingMessage | undefined {
  if (context.getType() === 'http') return context.switchToHttp().getRequest<IncomingMessage>();
  if (context.getType<string>() !== 'graphql') return undefined;
  return context.getArgByIndex<{ req?: IncomingMessage } | undefined>(2)?.req;
}
