import { randomBytes } from 'node:crypto';
import { PassThrough } from 'node:stream';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { RequestTimeoutException } from '@nestjs/common';
import { raceWith, Subject } from 'rxjs';
import { useApp } from '../support/app.js';
import { bodyOf, eventually } from '../support/http.js';

describe('under a global interceptor that limits the time of handlers', () => {
  let deadline: Subject<never>;
  const expire = () => deadline.error(new RequestTimeoutException());
  const app = useApp({
    configure: (nest) =>
      nest.useGlobalInterceptors({
        intercept: (_, next) => next.handle().pipe(raceWith((deadline = new Subject()))),
      }),
  });
  afterEach(() => void jest.restoreAllMocks());

  test('a download that has begun goes on to its end', async () => {
    const data = randomBytes(300_000);
    const upload = await app.blobs.upload({ data });
    const stored = new PassThrough();
    jest.spyOn(app.storage, 'get').mockResolvedValue(stored);
    stored.write(data.subarray(0, 1000));

    const response = await app.fetch(upload.url());
    expire();
    await app.fetch('/nothing'); // by now an exception filter would have ended the response
    stored.end(data.subarray(1000));
    expect(data.equals(await bodyOf(response))).toBe(true);
  });

  test('bytes that are opened after the deadline are closed again', async () => {
    const upload = await app.blobs.upload({ data: randomBytes(300_000) });
    const stored = new PassThrough();
    let open = () => {};
    jest.spyOn(app.storage, 'get').mockImplementation(() => {
      expire();
      return new Promise((resolve) => (open = () => resolve(stored)));
    });

    expect((await app.fetch(upload.url())).status).toBe(408);
    open();
    await eventually(() => expect(stored.destroyed).toBe(true));
  });
});
