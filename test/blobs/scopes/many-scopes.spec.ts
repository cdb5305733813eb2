import { expect, test } from '@jest/globals';
import { activeBlobScopeEntities } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { Post } from '../../support/entities.js';

const app = useApp({ entities: activeBlobScopeEntities });

test('a purge finds its scope among 10,000 without scanning their table', async () => {
  // Only the purge's own connection knows its counts at once, so a trigger writes them down.
  await app.sql(`
    insert into active_blob_scopes (key, name, bytes, blobs, largest)
    select md5(n::text), to_json(n::text), 1, 1, 1 from generate_series(1, 10000) n;
    analyze active_blob_scopes;
    create table scans (count int);
    create function note_scans() returns trigger language plpgsql as $$ begin
      insert into scans select seq_scan from pg_stat_xact_user_tables where relid = tg_relid;
      return null;
    end $$;
    create trigger note_scans after update on active_blob_scopes
    for each row when (new.blobs < old.blobs) execute function note_scans()`);
  const em = app.em();
  const post = em.create(Post, { title: 'A post' });
  await app.attachments.attach(post, 'cover', { data: Buffer.from('text'), scope: 'acme' });
  await em.flush();

  await app.attachments.purge(post, 'cover');

  expect(await app.sql('select count from scans')).toEqual([{ count: 0 }]);
});
