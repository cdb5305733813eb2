/** How far an upkeep operation has come. */
export interface UpkeepProgress {
  /** A description for people to read, such as `checking blobs`. */
  step: string;
  /** Rows or objects that this step has gone through. */
  done: number;
}

/** Options of every upkeep operation. All times are in seconds. */
export interface UpkeepOptions {
  /** Reports what would be done, and changes nothing. */
  dryRun?: boolean;
  /** Called after each batch. */
  onProgress?: (progress: UpkeepProgress) => void;
  /** Stops the operation, which then rejects. Work that is already done is not undone. */
  signal?: AbortSignal;
}

/** Options of `BlobService.sweep`. */
export interface SweepOptions extends UpkeepOptions {
  /** Seconds for which an upload may wait to be attached. Default: 2 days, or `signedIdExpiresIn` if that is longer. */
  olderThan?: number;
  /** Seconds to keep spool files and objects without a row. It must be longer than any upload takes. Default: 1 day. */
  strayOlderThan?: number;
  /** Deletes even though the database looks empty or wrong. */
  force?: boolean;
}

/** Options of `BlobService.purgeUnattached`. */
export interface PurgeUnattachedOptions extends UpkeepOptions {
  /**
   * In seconds: a week is `7 * 24 * 3600`. A blob is kept if it was stored within this time, or has a waiting upload
   * from within this time. `0` deletes every unattached blob, even one that a running request is about to attach.
   */
  olderThan: number;
}

/** Options of `BlobService.verify`. */
export interface VerifyOptions extends UpkeepOptions {
  /** The name of one storage. Default: all. */
  storage?: string;
  /** Checks only the blobs of this scope. Default: all. */
  scope?: string | number;
}

/** Options of `BlobService.migrate`. */
export interface MigrateOptions extends UpkeepOptions {
  from: string;
  /** If this is the same name as `from`, the migration fills the mirrors of that storage. */
  to: string;
  /**
   * Seconds to wait between the last move and the first delete, so that the source's signed URLs expire. Default: 300.
   */
  wait?: number;
  /** Allows a move from a private storage to a public one. */
  allowPublic?: boolean;
  /** Moves only the blobs of this scope. Default: all. */
  scope?: string | number;
}

/** Options of `BlobService.analyzeAll`. */
export interface AnalyzeAllOptions extends UpkeepOptions {
  /** Also analyses the blobs that are already analysed. By default, only new and failed analyses run. */
  again?: boolean;
}

/** Options of `BlobService.makeVariants`. */
export interface MakeVariantsOptions extends UpkeepOptions {
  /** Makes only the variants with this name. Default: all named variants of all slots. */
  name?: string;
}

/** Options of `BlobService.dropVariants`. */
export interface DropVariantsOptions extends UpkeepOptions {
  /** In seconds. Variants that were made more recently stay. Default: 0. */
  olderThan?: number;
}
