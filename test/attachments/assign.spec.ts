import { describe, expect, test } from '@jest/globals';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { filenames, savePost } from '../support/posts.js';

const app = useApp();

describe('a request body that em.assign has put into a slot', () => {
  test('does not stop an attach', async () => {
    const { em, post } = await savePost(app, { files: [text('a')] });
    const body: any = { title: 'Changed', files: [(await app.blobs.upload(text('b'))).signedId] };
    em.assign(post, body);
    await app.attachments.attach(post, 'files', body.files);
    await em.flush();
    expect(await filenames(app, post)).toEqual(['a', 'b']);
  });

  test('is left out of the JSON, and changes no file', async () => {
    const { em, post } = await savePost(app, { files: [text('a')] });
    em.assign(post, JSON.parse(JSON.stringify(post)));
    await em.flush();
    expect(JSON.parse(JSON.stringify(post))).toEqual({ id: post.id, title: 'A post', cover: null });
    expect(await filenames(app, post)).toEqual(['a']);
  });

  test('does not take the place of a list that waits for the flush', async () => {
    const { em, post } = await savePost(app, { files: [text('a'), text('b'), text('c')] });
    const [a, b, c] = post.files!;
    await app.attachments.sync(post, 'files', [c, b, a]);
    em.assign(post, { files: [] });
    await app.attachments.purge(post, 'files', b);
    await em.flush();
    expect(await filenames(app, post)).toEqual(['c', 'a']);
  });
});
