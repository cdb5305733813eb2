import { expect, test } from '@jest/globals';
import { Database } from '#lib/database/database.js';
import type { Sql } from '#lib/database/sql.js';
import { BATCH_SIZE } from '#lib/upkeep/batches.js';
import { findObjects } from '#lib/upkeep/copies/object.queries.js';
import { useApp } from '../support/app.js';

const app = useApp();

// The sweep looks up every batch of stored keys, and starting workers takes several times as long as the look-up.
test('looking up a batch of keys in large tables uses their indexes, and no parallel workers', async () => {
  await app.sql(`
    insert into active_blob_blobs (id, storage, type, size, content_type, sha1, sha256, metadata, analyzed)
    select gen_random_uuid(), 'default', 'file', 1, 'text/plain', n, n, '{}', true from generate_series(1, 100000) n;
    insert into active_blob_variants (id, blob_id, digest, storage, size, content_type, width, height)
    select gen_random_uuid(), id, 'any', 'default', 1, 'image/png', 1, 1 from active_blob_blobs;
    analyze`);
  const keys = (await app.sql(`select id from active_blob_blobs limit ${BATCH_SIZE}`)).map(({ id }) => id);
  const { pool } = app.app.get(Database);
  let plan = '';
  const explaining: Sql = {
    tables: pool.tables,
    async query(text, parameters) {
      plan = JSON.stringify(await pool.query(`explain ${text}`, parameters));
      return pool.query(text, parameters);
    },
  };

  expect((await findObjects(explaining, keys)).size).toBe(BATCH_SIZE);
  expect(plan).toContain('active_blob_variants');
  expect(plan).not.toContain('Seq Scan');
  expect(plan).not.toContain('Gather');
});
