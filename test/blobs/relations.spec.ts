import { expect, test } from '@jest/globals';
import { Cascade } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { StoredBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';

@Entity()
class Avatar {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => StoredBlob, { cascade: [Cascade.ALL], nullable: true }) blob?: StoredBlob;
}

const app = useApp({ entities: [Avatar] });

async function saveAvatar(file: ReturnType<typeof text>) {
  const em = app.em();
  const avatar = em.create(Avatar, { blob: await app.blobs.create(file) });
  await em.flush();
  return { em, avatar };
}

test("a removal that cascades to a blob is refused, as the blob may be another's too", async () => {
  const file = text();
  const [mine, theirs] = [await saveAvatar(file), await saveAvatar(file)];
  await expect(mine.em.remove(mine.avatar).flush()).rejects.toMatchObject({ code: 'misused' });

  const { blob } = await app.em().findOneOrFail(Avatar, theirs.avatar.id);
  expect(await app.blobs.download(blob!)).toEqual(file.data);
});
