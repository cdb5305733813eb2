import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import sharp from 'sharp';
import { blocksOf, filesOf } from '../../docs/recipes.js';
import { fixture } from '../../docs/tutorial/fixtures.js';
import { form } from '../../e2e/sample-files.js';
import { type RecipeApp, startRecipeApp } from './recipe-app.js';
import { withTenants } from './with-tenants.js';

const CREATE_POST = blocksOf('graphql').find(({ language }) => language === 'graphql')!.code;
const LIST = '{ posts { id cover { id filename size url variantUrl(name: "thumb") } } }';

let app: RecipeApp;

async function graphql(query: string, variables = {}, headers = {}): Promise<any> {
  const response = await fetch(`${app.url}/graphql`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify({ query, variables }),
  });
  return response.json();
}

async function createPost(filename: string) {
  const { signedId } = await app.json('POST', '/uploads', form({ file: await fixture(filename) }));
  return graphql(CREATE_POST, { signedId });
}

const listed = async (id: number) => (await graphql(LIST)).data.posts.find((post) => post.id === id);

describe('the GraphQL recipe', () => {
  beforeAll(async () => {
    app = await startRecipeApp(filesOf('graphql'));
  });
  afterAll(() => app.close());

  test('attaches a signed id, and gives URLs of the file and its variant', async () => {
    const bytes = Buffer.from(await (await fixture('été 日本.jpg')).arrayBuffer());
    const { cover } = (await createPost('été 日本.jpg')).data.createPost;

    expect(cover).toMatchObject({ filename: 'été 日本.jpg', contentType: 'image/jpeg', size: bytes.length });
    expect(await app.bytes(cover.url)).toEqual(bytes);
    expect((await sharp(await app.bytes(cover.thumb)).metadata()).width).toBe(320);
  });

  test('lists any number of posts with two queries', async () => {
    const names = Array.from({ length: 12 }, (_, index) => `list-${index}.png`);
    await Promise.all(names.map(createPost));
    const [{ id: bare }] = await app.database.sql('insert into post default values returning id');

    await app.json('GET', '/queries');
    const { posts } = (await graphql(LIST)).data;

    expect(await app.json('GET', '/queries')).toHaveLength(2);
    expect(posts.map(({ cover }) => cover?.filename)).toEqual(expect.arrayContaining(names));
    expect(posts.at(-1)).toEqual({ id: bare, cover: null });
  });

  /** Changes the row of a new post's blob, in place of an upload that the slot's rules would refuse. */
  async function listedWithBlob(filename: string, assignments: string) {
    const { id } = (await createPost(filename)).data.createPost;
    await app.database.sql(
      `update active_blob_blobs set ${assignments}
       where id = (select blob_id from active_blob_attachments where filename = $1)`,
      [filename],
    );
    return (await listed(id)).cover;
  }

  test('gives a size above 2 GiB exactly', async () => {
    expect((await listedWithBlob('huge.png', 'size = 5368709121')).size).toBe(5 * 1024 ** 3 + 1);
  });

  test('gives no variant of a file that has no picture', async () => {
    const cover = await listedWithBlob('plain.png', "type = 'file', content_type = 'text/plain'");
    expect(cover.variantUrl).toBeNull();
  });

  test('gives each request its own entity manager', async () => {
    const { id } = (await createPost('before.png')).data.createPost;
    expect((await listed(id)).cover.filename).toBe('before.png');
    await app.database.sql("delete from active_blob_attachments where filename = 'before.png'");
    expect((await listed(id)).cover).toBeNull();
  });

  test('reports a refused file with its code and slot, and no later request saves its post', async () => {
    const before = (await graphql(LIST)).data.posts.length;
    const { errors } = await createPost('notes.txt');
    await createPost('after.png');

    expect(errors).toMatchObject([
      {
        message: expect.stringContaining('text/plain'),
        path: ['createPost'],
        extensions: { code: 'type_not_accepted', statusCode: 415, field: 'cover' },
      },
    ]);
    expect((await graphql(LIST)).data.posts).toHaveLength(before + 1);
  });

  test('reports a wrong signed id', async () => {
    const { errors } = await graphql(CREATE_POST, { signedId: 'photo.jpg' });
    expect(errors[0].extensions.code).toBe('invalid_signed_id');
  });

  test("reports an unknown variant from a field's resolver", async () => {
    await createPost('variant.png');
    const { errors } = await graphql('{ posts { cover { variantUrl(name: "huge") } } }');
    expect(errors[0].extensions.code).toBe('invalid_transform');
  });

  test("leaves GraphQL's own errors as they are", async () => {
    expect((await graphql('{ nothing }')).errors[0].extensions.code).toBe('GRAPHQL_VALIDATION_FAILED');
  });
});

describe('the GraphQL recipe with tenants', () => {
  beforeAll(async () => {
    app = await startRecipeApp(withTenants(filesOf('graphql')));
  });
  afterAll(() => app.close());

  const as = (tenant: string) => ({ 'x-tenant': tenant });

  async function importFile(tenant: string, filename: string) {
    const base64 = Buffer.from(await (await fixture(filename)).arrayBuffer()).toString('base64');
    return graphql('mutation ($base64: String!) { importFile(base64: $base64) }', { base64 }, as(tenant));
  }

  test("gives a resolver's upload the scope of the user that its guard has set", async () => {
    await Promise.all([importFile('one', 'a.png'), importFile('two', 'a.png'), importFile('two', 'b.png')]);
    const { data } = await graphql('{ one: blobCount(scope: "one") two: blobCount(scope: "two") }');
    expect(data).toEqual({ one: 1, two: 2 });
  });

  test('attaches a signed id only for its own tenant', async () => {
    const signedId = (await importFile('acme', 'c.png')).data.importFile;
    const own = await graphql(CREATE_POST, { signedId }, as('acme'));
    const other = await graphql(CREATE_POST, { signedId }, as('globex'));

    expect(own.data.createPost.cover.filename).toBe('imported.png');
    expect(other.errors[0].extensions.code).toBe('invalid_signed_id');
  });

  test('logs the details of a storage failure, and tells the client only its code', async () => {
    const storage = join(app.project, 'storage');
    await importFile('acme', 'd.png');
    await rm(storage, { recursive: true });
    await writeFile(storage, 'A file is in place of the folder.');
    const { errors } = await importFile('acme', 'e.png').finally(() => rm(storage));

    expect(errors[0].message).toBe('Service Unavailable');
    expect(errors[0].extensions).toEqual({
      code: 'storage_failed',
      statusCode: 503,
      error: 'Service Unavailable',
    });
    expect(app.output()).toContain('ENOTDIR');
    expect(app.output().match(/\[ActiveBlob\]/g)).toHaveLength(1);
  });
});
