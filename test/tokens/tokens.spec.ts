import { afterEach, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { createApp, SECRET, useApp } from '../support/app.js';
import { text } from '../support/files.js';

const app = useApp();
const secondsLater = (seconds: number) =>
  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + seconds * 1000);
afterEach(() => void jest.restoreAllMocks());

const edit = fc.record({ at: fc.nat(), removed: fc.nat(2), inserted: fc.stringMatching(/^[\w.-]{0,2}$/) });
function edited(token: string, { at, removed, inserted }) {
  const index = at % token.length;
  return token.slice(0, index) + inserted + token.slice(index + removed);
}

test('no edit of a download token gives a file', async () => {
  const [, , token] = (await app.blobs.upload(text())).url().split('/');
  const property = fc.asyncProperty(edit, async (change) => {
    const other = edited(token, change);
    expect((await app.fetch(`/blobs/${other}/a`)).status).toBe(other === token ? 200 : 404);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('no edit of a signed id, and no other text, gives an upload', async () => {
  const { signedId } = await app.blobs.upload(text());
  const others = fc.oneof(
    edit.map((change) => edited(signedId, change)),
    fc.string({ unit: 'binary' }),
  );
  const property = fc.asyncProperty(others, async (other) => {
    fc.pre(other !== signedId);
    await expect(app.blobs.findSigned(other)).rejects.toMatchObject({ code: 'invalid_signed_id' });
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a signed id, a blob id and a hash download nothing', async () => {
  const { signedId, blob } = await app.blobs.upload(text());
  for (const token of [signedId, blob.id, blob.sha1, `1.${blob.id}`]) {
    expect((await app.fetch(`/blobs/${token}/a`)).status).toBe(404);
  }
});

test('an expiring URL ends on time, and a permanent one does not', async () => {
  const upload = await app.blobs.upload(text());
  const [expiring, permanent] = [upload.url({ expiresIn: 60 }), upload.url()];
  expect((await app.fetch(expiring)).status).toBe(200);
  secondsLater(61);
  expect((await app.fetch(expiring)).status).toBe(404);
  expect((await app.fetch(permanent)).status).toBe(200);
  expect(upload.url()).toBe(permanent);
});

test('a signed id lasts 2 days', async () => {
  const { signedId } = await app.blobs.upload(text('a.txt'));
  secondsLater(47 * 3600);
  expect((await app.blobs.findSigned(signedId)).filename).toBe('a.txt');
  secondsLater(2 * 3600);
  await expect(app.blobs.findSigned(signedId)).rejects.toThrow('expired');
});

test.each([{ expiresIn: 0 }, { expiresIn: NaN }, { expiresIn: '60' }, { expires: 60 }, { disposition: 'x' }])(
  'the URL options %j are refused, not ignored',
  async (options) => {
    const upload = await app.blobs.upload(text());
    expect(() => upload.url(options as never)).toThrow(Object.keys(options)[0]);
  },
);

test('after a rotation old tokens work, and new ones are signed by the new secret', async () => {
  const upload = await app.blobs.upload(text());
  const options = { storage: app.storage, secret: ['the-new-secret', SECRET] };
  const rotated = await createApp({ databaseUrl: app.databaseUrl, options });
  try {
    expect((await rotated.fetch(upload.url())).status).toBe(200);
    const newUrl = (await rotated.blobs.findSigned(upload.signedId)).url();
    expect((await rotated.fetch(newUrl)).status).toBe(200);
    expect((await app.fetch(newUrl)).status).toBe(404);
  } finally {
    await rotated.close();
  }
});
