/** How far an upkeep operation has come. */
export interface UpkeepProgress {
  /** For people, such as `checking blobs`. */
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
  /** Stops the operation, which then rejects. What it has done stays done. */
  signal?: AbortSignal;
}

/** Options of `BlobService.sweep`. */
export interface SweepOptions extends UpkeepOptions {
  /** Seconds for which an upload may wait to be attached. Default: 2 days, or `signedIdExpiresIn` if that is longer. */
  olderThan?: number;
  /** Seconds for which spool files and objects without a row stay. Must outlast any upload. Default: 1 day. */
  strayOlderThan?: number;
  /** Deletes even though the database looks empty or wrong. */
  force?: boolean;
}

/** Options of `BlobService.purgeUnattached`. */
export interface PurgeUnattachedOptions extends UpkeepOptions {
  /**
   * In seconds: a week is `7 * 24 * 3600`. A blob stays if it was stored, or has an upload waiting, since then.
   * `0` takes every unattached blob, even one that a running request is about to attach.
   */
  olderThan: number;
}

/** Options of `BlobService.verify`. */
export interface VerifyOptions extends UpkeepOptions {
  /** The name of one storage. Default: all. */
  storage?: string;
}

/** Options of `BlobService.migrate`. */
export interface MigrateOptions extends UpkeepOptions {
  from: string;
  /** The same name as `from` fills the mirrors of that storage. */
  to: string;
  /** Seconds between the last move and the first delete, for the source's signed URLs to end. Default: 300. */
  wait?: number;
  /** Allows a move from a private storage to a public one. */
  allowPublic?: boolean;
}

/** Options of `BlobService.analyzeAll`. */
export interface AnalyzeAllOptions extends UpkeepOptions {
  /** Also the blobs that have been analysed. Default: those whose analysis is owed or has failed. */
  again?: boolean;
}

/** Options of `BlobService.makeVariants`. */
export interface MakeVariantsOptions extends UpkeepOptions {
  /** Only the variants of this name. Default: all that slots name. */
  name?: string;
}

/** Options of `BlobService.dropVariants`. */
export interface DropVariantsOptions extends UpkeepOptions {
  /** In seconds. Variants that were made more recently stay. Default: 0. */
  olderThan?: number;
}
