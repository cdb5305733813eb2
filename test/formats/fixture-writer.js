import { hash } from 'node:crypto';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MikroORM } from '@mikro-orm/postgresql';
import { startPostgres } from '../../sample/src/postgres/index.ts';

export async function describeDownloads(base, urls) {
  const downloads = [];
  for (const url of urls) {
    const response = await fetch(base + url);
    if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
    const headers = ['content-type', 'content-disposition', 'etag'].map((name) => [
      name,
      response.headers.get(name),
    ]);
    downloads.push({
      url,
      headers: Object.fromEntries(headers),
      sha256: hash('sha256', await response.bytes()),
    });
  }
  return downloads;
}

/** The first table is the app's own, and has one row with a serial id. */
export async function dump(orm, tables) {
  const statements = [await orm.schema.getCreateSchemaSQL({ wrap: false })];
  for (const table of tables) {
    const insert = `select format('insert into ${table} select * from json_populate_record(null::${table}, %L);', row_to_json(t)) as line from ${table} t`;
    statements.push(...(await orm.em.getConnection().execute(insert)).map(({ line }) => line));
  }
  return `${statements.join('\n')}\nselect setval('${tables[0]}_id_seq', 1);\n`;
}

/** `steps.start` starts the app, `steps.fill` returns what the app issued, and `steps.dump` returns its SQL. */
export async function writeFixture(version, steps) {
  const folder = join(import.meta.dirname, version);
  await mkdir(folder); // fails if it exists: a released fixture is never rewritten
  const scratch = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const postgres = await startPostgres(scratch);
  let app;
  try {
    app = await steps.start(postgres.url, join(folder, 'files'));
    await app.get(MikroORM).schema.create();
    await writeFile(join(folder, 'issued.json'), `${JSON.stringify(await steps.fill(app), null, 2)}\n`);
    await writeFile(join(folder, 'database.sql'), await steps.dump(app));
  } finally {
    await app?.close();
    await postgres.stop();
    await rm(scratch, { recursive: true, force: true });
  }
}
