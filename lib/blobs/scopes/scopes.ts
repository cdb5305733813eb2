import { Injectable, type OnModuleInit } from '@nestjs/common';
import { byteSize, check } from '../../common/check.js';
import { ActiveBlobError } from '../../common/errors.js';
import { Database } from '../../database/database.js';
import { BlobSettings } from '../blob-settings.js';
import { CurrentRequest } from './current-request.js';
import { Quota } from './quota.js';
import type { ScopeUsage } from './scope-options.js';
import { decodeScope, type Scope, scopeNamed } from './scope.js';
import { findEncodedName, findUsage, scopeTablesOf } from './usage.queries.js';

/** Asks the app for the scope of the calling code, and for a scope's quota. */
@Injectable()
export class Scopes implements OnModuleInit {
  constructor(
    private readonly settings: BlobSettings,
    private readonly database: Database,
    private readonly request: CurrentRequest,
  ) {}

  /** Stops start-up if the options need entities that MikroORM lacks. */
  onModuleInit(): void {
    if (this.settings.scope ?? this.settings.quota) scopeTablesOf(this.database.pool.tables);
  }

  async current(): Promise<Scope | undefined> {
    const name: unknown = await this.settings.scope?.({ request: this.request.get() });
    return name === undefined || name === null
      ? undefined
      : scopeNamed(name, 'The answer of the option "scope"');
  }

  /** The scope that a source names. `null` means no scope, and `undefined` means the current one. */
  async ofSource(given: unknown): Promise<Scope | undefined> {
    if (given === undefined) return this.current();
    return given === null ? undefined : scopeNamed(given, 'The "scope" of a source');
  }

  /** The scope of a stored blob. */
  async withKey(key: string): Promise<Scope> {
    const encodedName = await findEncodedName(this.database.pool, key);
    if (encodedName !== undefined) return decodeScope(encodedName);
    throw new ActiveBlobError(
      'misconfigured',
      `The name of scope ${key} is missing from active_blob_scopes.`,
    );
  }

  /**
   * Whether the calling code may use an upload of this scope. An upload without a scope is open to all. A job or a
   * script without a scope is the app's own code, so it may use any upload. A request without a scope may not.
   */
  async mayUse(scopeKey: string | undefined): Promise<boolean> {
    if (scopeKey === undefined) return true;
    const current = await this.current();
    return current ? current.key === scopeKey : this.request.get() === undefined;
  }

  async quotaOf(scope: Scope): Promise<Quota> {
    const { pool } = this.database;
    scopeTablesOf(pool.tables);
    const given: unknown = (await this.settings.quota?.(scope.name)) ?? Infinity;
    const limit =
      given === Infinity ? Infinity : check(byteSize, given, 'The answer of the option "quota"', 'misused');
    return new Quota(pool, scope, limit);
  }

  async usage(name: unknown): Promise<ScopeUsage> {
    const { bytes, blobs } = await findUsage(
      this.database.pool,
      scopeNamed(name, 'The scope of usage()').key,
    );
    // Only a change behind the module's back can make a total negative, until the next sweep.
    return { bytes: Math.max(bytes, 0), blobs: Math.max(blobs, 0) };
  }
}
