// This spec does not import /swagger, because an app gets all of this without it.
import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { ActiveBlobError, Attachment, BlobUpload, StoredBlob } from 'nestjs-activeblob';
import { useApp } from '../support/app.js';
import { Post } from '../support/entities.js';
import { documentOf } from './document.js';

const app = useApp({ options: { directUploads: { authorize: () => true, resumable: true } } });
const source = { data: Buffer.from('Hello'), filename: 'hello.txt' };
const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

async function attachment() {
  const em = app.em();
  const post = em.create(Post, { title: 'First' });
  await app.attachments.attach(post, 'cover', source);
  await em.flush();
  return post.cover;
}

test.each([
  { model: Attachment, make: attachment },
  { model: BlobUpload, make: () => app.blobs.upload(source) },
  { model: StoredBlob, make: async () => (await app.blobs.upload(source)).blob },
  {
    model: ActiveBlobError,
    make: async () => new ActiveBlobError('too_large', 'Too large.', { field: 'file' }).getResponse(),
  },
])('the schema of $model.name has the keys and types of its JSON', async ({ model, make }) => {
  const json = JSON.parse(JSON.stringify(await make()));
  const { properties } = documentOf(app.app, { extraModels: [model] }).components.schemas[model.name];
  expect(Object.keys(properties).sort()).toEqual(Object.keys(json).sort());
  for (const [key, value] of Object.entries(json)) {
    expect(properties).toMatchObject({ [key]: { type: Number.isInteger(value) ? 'integer' : typeof value } });
  }
});

test("the module's own routes are left out", () => {
  expect(documentOf(app.app).paths).toEqual({});
});

test.each(['Attachment', 'BlobUpload', 'StoredBlob'])(
  'the file that declares %s is exported, because the CLI plugin imports it by its path',
  (name) => {
    const [, file] = new RegExp(`\\b${name}\\b[^}]*} from '\\./(.*)\\.js'`).exec(read('dist/index.d.ts'))!;
    expect(read(`dist/${file}.d.ts`)).toContain(`declare class ${name} `);
    expect(JSON.parse(read('package.json')).exports[`./dist/${file}`]).toBe('./dist/index.js');
  },
);
