// What must hold while no client works. The inspector is a worker without faults.
import assert from 'node:assert';
import { setTimeout } from 'node:timers/promises';
import type { Ledger } from './ledger.ts';
import type { Worker } from './worker.ts';

function assertSame(found: unknown, expected: unknown, subject: string) {
  const [foundText, expectedText] = [JSON.stringify(found), JSON.stringify(expected)];
  assert(foundText === expectedText, `${subject}: found ${foundText} instead of ${expectedText}.`);
}

/** Run it before any repair, which could hide a loss. */
export async function checkNothingIsLost(ledger: Ledger, inspector: Worker) {
  const scopeOfBlob = new Map<string, string | undefined>();
  for (const [id, acknowledged] of ledger.posts) {
    const { state, blobIds } = await inspector.get('read', { id });
    assertSame(state, acknowledged, `The files of post ${id}`);
    for (const blobId of blobIds) {
      if (!scopeOfBlob.has(blobId)) scopeOfBlob.set(blobId, ledger.scopes.get(id));
      assertSame(scopeOfBlob.get(blobId), ledger.scopes.get(id), `The scope of blob ${blobId}`);
    }
    ledger.checks.add('attachments compared with the ledger', blobIds.length);
  }
  await checkObjects(ledger, inspector);
}

async function checkObjects(ledger: Ledger, inspector: Worker) {
  const { checkedBlobs, repairedBlobs, droppedVariants, failures } = await inspector.get('verify');
  assertSame(failures, [], 'The failures of verify');
  assertSame(repairedBlobs, 0, 'Blobs that verify repaired');
  assertSame(droppedVariants, 0, 'Variants without their bytes');
  ledger.checks.add('blobs verified', checkedBlobs);
}

/** After a sweep, every blob must be attached, rows and objects must match, and each scope's usage must be exact. */
export async function checkNothingIsLeft(ledger: Ledger, inspector: Worker) {
  // A worker's purge job can still be running, and the sweep leaves that job's blob alone.
  for (let sweeps = 1; ; sweeps++) {
    const { recountedScopes, failures } = await inspector.get('sweep', { strayOlderThan: 0 });
    assertSame(failures, [], 'The failures of the sweep');
    assertSame(recountedScopes, 0, 'Scopes whose usage was wrong');
    const { leftovers, objects } = await findLeftovers(inspector);
    if (leftovers.length === 0) {
      ledger.checks.add('objects matched with their rows', objects);
      break;
    }
    assert(sweeps < 3, `The sweep has left ${leftovers.join(', ')}.`);
    await setTimeout(1000);
  }
  await checkUsage(ledger, inspector);
}

async function findLeftovers(inspector: Worker) {
  const names = Object.keys(inspector.settings.storages);
  const listings: string[][][] = await Promise.all(names.map((name) => inspector.get('list', { name })));
  const rows: { id: string; storage: string }[] = await inspector.get('sql', {
    text: 'select id, storage from active_blob_blobs union all select id, storage from active_blob_variants',
  });
  // The row of an attached direct upload stays for as long as its signed id works.
  const unneeded: { name: string }[] = await inspector.get('sql', {
    text: `select 'upload ' || id as name from active_blob_uploads where state <> 'attached'
      union all select 'blob ' || id from active_blob_blobs where id not in (select blob_id from active_blob_attachments)`,
  });
  const leftovers = unneeded.map(({ name }) => name);
  for (const [at, name] of names.entries()) {
    const ids = rows.filter(({ storage }) => storage === name).map(({ id }) => id);
    for (const keys of listings[at]) {
      const missing = ids.filter((id) => !keys.includes(id));
      assertSame(missing, [], `Rows without an object in storage "${name}"`);
      leftovers.push(...keys.filter((key) => !ids.includes(key)).map((key) => `object ${key} in "${name}"`));
    }
  }
  return { leftovers, objects: rows.length };
}

/** The stats are counted from the blobs, and the usage is the running total. */
async function checkUsage(ledger: Ledger, inspector: Worker) {
  const { scopes } = await inspector.get('stats');
  for (const [scope, quota] of Object.entries(inspector.settings.quotas)) {
    const usage = await inspector.get('usage', { scope });
    assertSame(usage.bytes, scopes[scope]?.bytes ?? 0, `The bytes of scope "${scope}"`);
    assertSame(usage.blobs, scopes[scope]?.blobs ?? 0, `The blobs of scope "${scope}"`);
    assert(usage.bytes <= quota, `Scope "${scope}" has ${usage.bytes} bytes, but its quota is ${quota}.`);
    ledger.checks.add('usages compared with a count');
  }
}
