// The paths of all requests. Each `prepare` makes the input of its `run`, and is not timed.
import assert from 'node:assert/strict';
import { hash, randomBytes, randomInt, randomUUID } from 'node:crypto';
import sharp from 'sharp';
import { Post } from './scale-helpers.js';

const newText = () => Buffer.from(randomUUID());
const upload = ({ blobs }, data = newText()) => blobs.upload({ data });

async function send(app, path, init) {
  const response = await fetch(new URL(path, app.url), init);
  const text = await response.text();
  assert(response.ok, text);
  return { text, headers: response.headers };
}

/** `file` is bytes or a signed id. */
export function sendForm(app, file = newText()) {
  const body = new FormData();
  body.append('file', typeof file === 'string' ? file : new File([file], 'a.txt'));
  return send(app, '/uploads', { method: 'POST', body });
}

async function uploadDirectly(app) {
  const body = newText();
  const blob = { filename: 'a.txt', byte_size: body.length, checksum: hash('md5', body, 'base64') };
  const { text } = await send(app, '/blobs/direct-uploads', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ blob }),
  });
  const { signed_id: signedId, direct_upload: target } = JSON.parse(text);
  await send(app, target.url, { method: 'PUT', headers: target.headers, body });
  await sendForm(app, signedId);
}

async function uploadResumably(app) {
  const body = newText();
  const tus = { 'tus-resumable': '1.0.0' };
  const created = await send(app, '/blobs/resumable', {
    method: 'POST',
    headers: { ...tus, 'upload-length': body.length, 'upload-metadata': `filename ${btoa('a.txt')}` },
  });
  const url = created.headers.get('location');
  await send(app, url, { method: 'HEAD', headers: tus });
  const { headers } = await send(app, url, {
    method: 'PATCH',
    headers: { ...tus, 'upload-offset': 0, 'content-type': 'application/offset+octet-stream' },
    body,
  });
  await sendForm(app, headers.get('upload-signed-id'));
}

async function attach({ orm, attachments }, file, slot = 'cover') {
  const em = orm.em.fork();
  const post = em.create(Post, {});
  const attachment = await attachments.attach(post, slot, file);
  await em.flush();
  return { em, post, attachment };
}

const attached = async (app, slot, data) => attach(app, await upload(app, data), slot);

async function coldVariant(app) {
  const raw = { width: 8, height: 8, channels: 3 };
  const { attachment } = await attached(
    app,
    'files',
    await sharp(randomBytes(192), { raw }).png().toBuffer(),
  );
  return attachment.variant({ resizeToLimit: [4, 4] }).url();
}

/** `records` is the number of posts in the database. */
export function requestsOn(records) {
  const fifty = ({ orm }, options) =>
    orm.em
      .fork()
      .find(
        Post,
        { id: { $gt: randomInt(records >> 1) } },
        { limit: 50, orderBy: { id: 'asc' }, ...options },
      );
  const andFlush =
    (edit) =>
    async ({ attachments }, input) => {
      await edit(attachments, input);
      await input.em.flush();
    };
  const withSecondFile = (slot) => async (app) => ({
    ...(await attached(app, slot)),
    file: await upload(app),
  });

  return {
    'upload from code': { run: (app) => upload(app) },
    'form upload': { run: (app) => sendForm(app) },
    'duplicate form upload': {
      prepare: (app, data = newText()) => upload(app, data).then(() => data),
      run: sendForm,
    },
    'form with a signed id': { prepare: upload, run: (app, { signedId }) => sendForm(app, signedId) },
    'direct upload and its first use': { run: uploadDirectly },
    'resumable upload and its first use': { run: uploadResumably },
    'attach and flush': { prepare: upload, run: attach },
    'replace and flush': {
      prepare: withSecondFile('cover'),
      run: andFlush((attachments, { post, file }) => attachments.attach(post, 'cover', file)),
    },
    'sync and flush': {
      prepare: withSecondFile('files'),
      run: andFlush((attachments, { post, file }) =>
        attachments.sync(post, 'files', [{ signedId: file.signedId }]),
      ),
    },
    purge: { prepare: attached, run: ({ attachments }, { post }) => attachments.purge(post, 'cover') },
    detach: { prepare: attached, run: ({ attachments }, { post }) => attachments.detach(post, 'cover') },
    'removal of a record': { prepare: attached, run: (_, { em, post }) => em.remove(post).flush() },
    'load of 50 records': { prepare: fifty, run: ({ attachments }, posts) => attachments.load(posts) },
    'find of 50 records with populate': { run: (app) => fifty(app, { populate: ['cover', 'files'] }) },
    findBySha1: {
      prepare: upload,
      run: async ({ blobs }, { blob }) => assert(await blobs.findBySha1(blob.sha1)),
    },
    download: { prepare: attached, run: (app, { attachment }) => send(app, attachment.url()) },
    'cold variant': { prepare: coldVariant, run: send },
    'stored variant': {
      prepare: (app) => coldVariant(app).then((url) => send(app, url).then(() => url)),
      run: send,
    },
  };
}
