import { Injectable } from '@nestjs/common';
import { deleteAttachments, type RemovedAttachment } from '../../attachments/attachment.queries.js';
import { RecordTables } from '../../attachments/record-tables.js';
import { findMissingRecordIds } from '../../attachments/record.queries.js';
import { releaseOrKeepBlobs } from '../../blobs/retention/release.queries.js';
import { Database } from '../../database/database.js';
import type { Sql } from '../../database/sql.js';
import { inBatches } from '../batches.js';
import type { Run } from '../run.js';
import { forbidHiddenRows } from '../scan.queries.js';
import { OrphanList } from './orphan-list.js';
import { findRecordTypes, lockAttachments, type Orphan, scanAttachments } from './orphan.queries.js';

export interface RecordTypeSurvey {
  recordType: string;
  attachments: number;
  orphans: OrphanList;
}

/** Finds attachments whose records were deleted without a flush: by `nativeDelete`, a cascade or plain SQL. */
@Injectable()
export class Orphans {
  constructor(
    private readonly database: Database,
    private readonly recordTables: RecordTables,
  ) {}

  /** Changes nothing. A type whose table cannot be read is reported as a failure, and no orphans are listed for it. */
  async survey(run: Run): Promise<{ known: RecordTypeSurvey[]; unknown: string[] }> {
    const known: RecordTypeSurvey[] = [];
    const unknown: string[] = [];
    const detached = run.newList();
    for (const type of await findRecordTypes(this.database.pool)) {
      if (this.recordTables.withRecordType(type).length === 0) {
        unknown.push(type);
        continue;
      }
      const orphans = new OrphanList(run.newList(), detached);
      const survey = await run.attempt(`record type "${type}"`, () => this.surveyType(run, type, orphans));
      if (survey) known.push(survey);
    }
    return { known, unknown };
  }

  /** Returns the number of removed orphans. Their blobs are released, but not collected yet. */
  async remove(run: Run, { recordType, orphans }: RecordTypeSurvey): Promise<number> {
    let count = 0;
    for await (const batch of inBatches(orphans)) {
      run.signal.throwIfAborted();
      try {
        count += await this.removeTogether(recordType, batch);
      } catch {
        // A foreign key of the app may block the deletion of one attachment. That must not block the others.
        await run.each(
          batch,
          ({ id }) => `attachment ${id}`,
          (orphan) => this.removeTogether(recordType, [orphan]).then((removed) => (count += removed)),
        );
      }
      run.advance('removing orphans', batch.length);
    }
    return count;
  }

  private removeTogether(recordType: string, orphans: Orphan[]): Promise<number> {
    return this.database.pool.transaction(async (sql) => {
      const locked = new Set(await lockAttachments(sql, idsOf(orphans)));
      // A record may have come back under its old key since the survey.
      const gone = (await this.withoutRecord(sql, recordType, orphans)).filter(({ id }) => locked.has(id));
      await deleteAttachments(sql, idsOf(gone));
      await releaseOrKeepBlobs(sql, gone);
      return gone.length;
    });
  }

  private async surveyType(run: Run, recordType: string, orphans: OrphanList): Promise<RecordTypeSurvey> {
    const { pool } = this.database;
    const survey: RecordTypeSurvey = { recordType, attachments: 0, orphans };
    for await (const attachments of run.rowsOf('checking records', scanAttachments(pool, recordType))) {
      survey.attachments += attachments.length;
      const found = await pool.transaction((sql) => this.withoutRecord(sql, recordType, attachments));
      await orphans.add(found.map((orphan) => ({ ...orphan, purges: this.recordTables.purgesAt(orphan) })));
    }
    return survey;
  }

  private async withoutRecord<T extends RemovedAttachment>(
    sql: Sql,
    recordType: string,
    rows: T[],
  ): Promise<T[]> {
    await forbidHiddenRows(sql);
    let recordIds = [...new Set(rows.map(({ recordId }) => recordId))];
    for (const recordTable of this.recordTables.withRecordType(recordType)) {
      recordIds = await findMissingRecordIds(sql, recordTable, recordIds);
    }
    const missing = new Set(recordIds);
    return rows.filter(({ recordId }) => missing.has(recordId));
  }
}

function idsOf(rows: { id: string }[]): string[] {
  return rows.map(({ id }) => id);
}
