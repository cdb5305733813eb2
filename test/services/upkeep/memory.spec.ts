import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from '@jest/globals';
import { createDatabase } from '../../support/database.js';

const BLOBS = 100_000;
const MB = 1_000_000;

test('upkeep keeps neither keys nor orphans in memory', async () => {
  const database = await createDatabase();
  const script = fileURLToPath(new URL('../../bench/upkeep-heap.js', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--expose-gc',
    script,
    database.url,
    String(BLOBS),
  ]).finally(() => database.drop());
  const { sweep, move, resume } = JSON.parse(stdout);

  expect(sweep.report).toMatchObject({
    orphanedAttachments: BLOBS,
    purgedBlobs: BLOBS,
    strayObjects: BLOBS,
    mirroredObjects: 0,
    failed: 0,
  });
  expect(sweep.growth).toBeLessThan(12 * MB);
  expect(move.report.movedBlobs).toBe(BLOBS);
  expect(move.growth).toBeLessThan(3 * MB);
  expect(resume.report).toBe('listed');
  expect(resume.growth).toBeLessThan(4 * MB);
}, 300_000);
