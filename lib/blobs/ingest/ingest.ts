import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { Database } from '../../database/database.js';
import { extensionOf } from '../../file-types/content-type.js';
import { safeFilename } from '../../file-types/filename.js';
import { BACKGROUND, UPLOAD } from '../../processors/queue/caller.js';
import type { BlobSource } from '../../sources/blob-source.js';
import { type OpenedSource, openSource } from '../../sources/open-source.js';
import { SignedIds } from '../../tokens/signed-ids.js';
import type { SlotPresentation } from '../../urls/presenter.js';
import { awaitsAnalysis, BlobAnalyzer } from '../blob-analyzer.js';
import { BlobEntities } from '../blob-entities.js';
import { BlobReader } from '../blob-reader.js';
import { BlobSettings } from '../blob-settings.js';
import { BlobUpload } from '../blob-upload.js';
import type { BlobRow } from '../blob.queries.js';
import { checkContent, checkSizeAndType, needsMetadata, type Rules } from '../file-rules.js';
import { Holds } from '../retention/holds.js';
import type { Quota } from '../scopes/quota.js';
import { Scopes } from '../scopes/scopes.js';
import { Storages } from '../storages.js';
import type { StoredBlob } from '../stored-blob.entity.js';
import { BlobWriter, type HeldBlob } from './blob-writer.js';
import { receive } from './receive.js';
import { SpoolStripper } from './spool-stripper.js';
import { Spool } from './spool.js';

/** Reading ahead speeds up a lone upload. With more uploads than this, it would only cost memory. */
const MAX_READING_AHEAD = 4;

export interface UploadRules extends Rules, SlotPresentation {
  /** The quota of the source's scope, if the caller has asked the app for it already. */
  quota?: Quota;
  /** Gets the SHA-256 of the bytes as they arrived, and throws to refuse them. */
  checkSha256?: (sha256: string) => void;
}

/**
 * Every upload goes through this class. It spools and hashes the bytes, detects their type, checks the rules, strips
 * metadata if a rule says so, and looks for a duplicate. It then stores and analyses new bytes, and inserts their row.
 */
@Injectable()
export class Ingest {
  private openSpools = 0;

  constructor(
    private readonly settings: BlobSettings,
    private readonly database: Database,
    private readonly storages: Storages,
    private readonly stripper: SpoolStripper,
    private readonly writer: BlobWriter,
    private readonly reader: BlobReader,
    private readonly analyzer: BlobAnalyzer,
    private readonly entities: BlobEntities,
    private readonly holds: Holds,
    private readonly scopes: Scopes,
    private readonly signedIds: SignedIds,
  ) {}

  async fromSource(source: BlobSource, rules: UploadRules = {}): Promise<BlobUpload> {
    return this.fromOpened(await openSource(source, this.settings), rules);
  }

  /** `limit` replaces `limits.fileSize` for bytes to which another limit applies. */
  async fromOpened(
    source: OpenedSource,
    rules: UploadRules,
    limit = { bytes: this.settings.limits.fileSize, name: 'limits.fileSize' },
  ): Promise<BlobUpload> {
    const { row, hold } = await this.write(source, rules, limit);
    try {
      const blob = await this.checkNew(row, rules);
      const filename = safeFilename(source.filename, extensionOf(row.contentType));
      const signedId = this.signedIds.sign({
        uploadId: hold.id,
        blobId: row.id,
        filename,
        scopeKey: row.scopeKey ?? undefined,
      });
      return new BlobUpload({ blob, filename, signedId, hold, slot: rules });
    } catch (error) {
      await this.holds.cancel([hold]);
      throw error;
    }
  }

  /** Checks a stored blob against rules. It analyses the blob first if the rules need its metadata. */
  async check(blob: StoredBlob, rules: Rules, analyzeAnyway = false): Promise<StoredBlob> {
    checkSizeAndType(blob, rules);
    let current = blob;
    if ((analyzeAnyway || needsMetadata(rules)) && this.analyzer.isDue(blob)) {
      const sql = await this.database.visibleToCaller();
      // The entity may be older than the row. Rules cannot be checked later, so the queue must not refuse their
      // analysis.
      const row = await this.reader.row(blob.id, sql);
      const caller = needsMetadata(rules) ? BACKGROUND : UPLOAD;
      current = this.entities.from(
        this.analyzer.isDue(row) ? await this.analyzer.analyzeStored(row, sql, caller) : row,
      );
    }
    await checkContent(current, rules);
    return current;
  }

  private async checkNew(row: BlobRow, rules: Rules): Promise<StoredBlob> {
    const blob = this.entities.from(row);
    const mustWait = awaitsAnalysis(row) && needsMetadata(rules);
    if (!this.analyzer.hasJustFailed(row) || mustWait)
      return this.check(blob, rules, this.settings.analyze === 'inline');
    checkSizeAndType(blob, rules);
    await checkContent(blob, rules);
    return blob;
  }

  private async write(
    source: OpenedSource,
    rules: UploadRules,
    limit: { bytes: number; name: string },
  ): Promise<HeldBlob> {
    const storage = rules.storage ?? source.storage ?? this.settings.defaultStorage;
    const { tempDir, storages } = this.settings;
    const spools: Spool[] = [];
    const newSpool = (): Spool => {
      const spool = new Spool(tempDir, {
        durable: storages.get(storage)?.spoolDirectory === tempDir,
        readsAhead: ++this.openSpools <= MAX_READING_AHEAD,
      });
      spools.push(spool);
      return spool;
    };
    try {
      this.storages.get(storage); // throws for an unknown storage before any byte is read
      const scope = await this.scopes.ofSource(source.scope);
      const quota = scope && (rules.quota ?? (await this.scopes.quotaOf(scope)));
      const spool = newSpool();
      const received = { ...(await receive(source, spool, rules, limit, quota)), spool };
      rules.checkSha256?.(received.sha256);
      const mustStrip = rules.stripMetadata === true || source.stripMetadata === true;
      const file = mustStrip ? await this.stripper.strip(received, newSpool) : received;
      const analyze = needsMetadata(rules) ? 'inline' : this.settings.analyze;
      return await this.writer.write(await this.database.visibleToCaller(), {
        ...file,
        storage,
        scopeKey: scope?.key ?? null,
        quota,
        analyze,
      });
    } catch (error) {
      if (!ArrayBuffer.isView(source.bytes)) source.bytes.destroy();
      if (error instanceof ActiveBlobError) error.field ??= rules.field;
      throw error;
    } finally {
      this.openSpools -= spools.length;
      for (const spool of spools) await spool.dispose();
    }
  }
}
