/** What every upkeep operation reports. In a dry run, the counts are of what would be done. */
export interface UpkeepReport {
  dryRun: boolean;
  /** The number of items that failed. The operation continued without them. */
  failed: number;
  /** The first 100 of those. `subject` names a blob, an object, a storage or a record type. */
  failures: { subject: string; message: string }[];
}

/** What `purgeUnattached` deleted. */
export interface PurgeReport extends UpkeepReport {
  purgedBlobs: number;
  purgedBytes: number;
}

/** What `sweep` deleted, and what work of lost jobs it did. */
export interface SweepReport extends PurgeReport {
  expiredUploads: number;
  abandonedDirectUploads: number;
  orphanedAttachments: number;
  strayObjects: number;
  spoolFiles: number;
  analyzedBlobs: number;
  madeVariants: number;
  mirroredObjects: number;
  /** Record types that no entity of this app has. Their attachments were left alone. */
  unknownRecordTypes: string[];
  /** Scopes whose usage was wrong, and was corrected. Absent without `activeBlobScopeEntities`. */
  recountedScopes?: number;
}

/** What `verify` found. Each damaged blob is also one of the `failures`. */
export interface VerifyReport extends UpkeepReport {
  checkedBlobs: number;
  checkedBytes: number;
  /** Blobs with a missing or corrupt copy, which a good one replaced. */
  repairedBlobs: number;
  /** Blobs without a good copy. */
  damagedBlobs: number;
  /** Variants that were missing or of the wrong size. They are made again on request. */
  droppedVariants: number;
}

/** What `migrate` moved. */
export interface MigrateReport extends UpkeepReport {
  movedBlobs: number;
  movedVariants: number;
  movedBytes: number;
  /** Objects deleted from the source. A dry run leaves this at 0. */
  deletedObjects: number;
  /** Objects copied to the mirrors, when `from` and `to` are the same. */
  mirroredObjects: number;
}

/** What `analyzeAll` did. */
export interface AnalyzeAllReport extends UpkeepReport {
  analyzedBlobs: number;
}

/** What `makeVariants` did. */
export interface MakeVariantsReport extends UpkeepReport {
  madeVariants: number;
}

/** What `dropVariants` deleted. */
export interface DropVariantsReport extends UpkeepReport {
  droppedVariants: number;
  droppedBytes: number;
}

/** Counts of one storage, or of all. */
export interface StorageStats {
  blobs: number;
  bytes: number;
  attachments: number;
  /** The extra bytes that would be needed if each attachment had its own copy. */
  savedBytes: number;
  unattachedBlobs: number;
  unanalyzedBlobs: number;
  damagedBlobs: number;
  variants: number;
  variantBytes: number;
}

/** The totals, and the same for each storage. */
export interface BlobStats extends StorageStats {
  storages: Record<string, StorageStats>;
  /** The same for each scope that has blobs. Absent without `activeBlobScopeEntities`. */
  scopes?: Record<string, StorageStats>;
}

export type Counts<Report extends UpkeepReport> = Omit<Report, keyof UpkeepReport>;
