import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from '@jest/globals';
import { Controller, Post, UseInterceptors } from '@nestjs/common';
import { BlobsInterceptor, type BlobUpload, UploadedBlobs } from 'nestjs-activeblob';
import { ChunkJoiner } from '#lib/uploads/chunk-joiner.js';
import { useApp } from '../support/app.js';
import { text } from '../support/files.js';
import { answerOf, form, LAST_BOUNDARY, openForm, partHead, rawForm } from '../support/http.js';
import { UploadsController } from './uploads.controller.js';

const MIB = 1024 ** 2;

/** Sends text fields of `size` bytes. The form has no end unless `end` is set. */
async function sendFields(url: string, count: number, size: number, end = false) {
  const { outgoing, answer } = openForm(`${url}/many`);
  const value = Buffer.alloc(size, 'x');
  for (let at = 0; at < count; at++) {
    outgoing.write(partHead(`name="text${at}"`, 'text/plain'));
    outgoing.write(value);
    outgoing.write('\r\n');
  }
  if (end) outgoing.end(LAST_BOUNDARY);
  return answer.finally(() => outgoing.destroy());
}

describe('by default', () => {
  const app = useApp({ controllers: [UploadsController] });

  test('a form is refused as soon as its text passes 32 MiB', async () => {
    expect(await sendFields(app.url, 34, MIB)).toMatchObject({
      status: 413,
      body: { code: 'too_large', message: expect.stringContaining('(limits.formSize)') },
    });
  });

  test('a form with 31 MiB of text is read', async () => {
    expect((await sendFields(app.url, 31, MIB, true)).status).toBe(201);
  });
});

describe('an app that has raised fieldSize', () => {
  const app = useApp({ controllers: [UploadsController], options: { limits: { fieldSize: '20MB' } } });

  test('takes more than 32 MiB of text', async () => {
    expect((await sendFields(app.url, 2, 17 * MIB, true)).status).toBe(201);
  });
});

describe('with low limits', () => {
  const limits = { formSize: 1000, files: 2, fields: 10 };
  const app = useApp({ controllers: [UploadsController], options: { limits } });
  const post = (init: RequestInit) => answerOf(app.fetch('/many', init));
  const emptyInputs = (count: number) =>
    rawForm(`${partHead('name="files"; filename=""')}\r\n`.repeat(count) + LAST_BOUNDARY);

  test.each([
    ['values', form(['a', 'x'.repeat(600)], ['b', 'x'.repeat(600)])],
    ['one value', form(['a', 'x'.repeat(5000)])],
    ['names', form(['a'.repeat(600), ''], ['b'.repeat(600), ''])],
    ['the bytes of characters', form(['a', '日'.repeat(400)])],
    ['text in a file field', form(['files', 'x'.repeat(600)], ['files', 'x'.repeat(600)])],
  ])('formSize counts %s', async (_, sent) => {
    expect(await post(sent)).toMatchObject({
      status: 413,
      body: { message: expect.stringContaining('limits.formSize') },
    });
  });

  test('formSize does not count files, and allows text of exactly its size', async () => {
    const sent = form(['files', text('a.txt', 'x'.repeat(5000))], ['a', 'x'.repeat(999)]);
    expect((await post(sent)).status).toBe(201);
  });

  test('empty file inputs do not count as files', async () => {
    expect((await post(emptyInputs(12))).status).toBe(201);
  });

  test('empty file inputs are limited', async () => {
    expect(await post(emptyInputs(13))).toMatchObject({ status: 413, body: { code: 'too_many' } });
  });

  test('an endless run of parts without a name is refused', async () => {
    const { outgoing, answer } = openForm(`${app.url}/many`);
    outgoing.write('--edge\r\nContent-Type: text/plain\r\n\r\n\r\n'.repeat(20));
    expect(await answer).toMatchObject({ status: 413, body: { code: 'too_many' } });
    outgoing.destroy();
  });
});

test('a body in chunks of one byte reaches the parser in few chunks, and in order', async () => {
  const bytes = Array.from({ length: 20_000 }, (_, at) => Buffer.of(at % 251));
  const sent = [...bytes, Buffer.alloc(65_536, 'large'), ...bytes];
  const chunks: Buffer[] = [];
  const joiner = new ChunkJoiner((chunk) => chunks.push(chunk));
  for (const chunk of sent) joiner.write(chunk);
  joiner.flush();

  expect(Buffer.concat(chunks).equals(Buffer.concat(sent))).toBe(true);
  expect(chunks.length).toBeLessThan(100);
});

@Controller()
class ManyFilesController {
  @Post('files')
  @UseInterceptors(BlobsInterceptor('files'))
  take(@UploadedBlobs() files: BlobUpload[]) {
    return files.map(({ filename }) => filename);
  }
}

describe('a slow storage', () => {
  const app = useApp({ controllers: [ManyFilesController] });

  test('gets only a few files of one form at a time', async () => {
    const put = app.storage.put.bind(app.storage);
    let [running, most] = [0, 0];
    app.storage.put = async (key, object) => {
      most = Math.max(most, ++running);
      await setTimeout(200);
      await put(key, object).finally(() => running--);
    };
    const names = Array.from({ length: 20 }, (_, at) => `${at}.txt`);
    const files = names.map((name): [string, ReturnType<typeof text>] => ['files', text(name)]);

    expect((await answerOf(app.fetch('/files', form(...files)))).body).toEqual(names);
    expect(most).toBeLessThanOrEqual(8);
  });
});
