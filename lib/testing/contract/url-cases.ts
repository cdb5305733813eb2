import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import type { Cases } from './contract-case.js';

const AWKWARD_DISPOSITIONS = [
  'inline; filename="plain.txt"',
  `attachment; filename="r?sum? ???.pdf"; filename*=UTF-8''r%C3%A9sum%C3%A9%20%E6%97%A5%E6%9C%AC%E8%AA%9E.pdf`,
  `inline; filename="it's (1) 100% ?.png"; filename*=UTF-8''it%27s%20%281%29%20100%25%20%C3%A9.png`,
  'attachment; filename="a+b & c=d; #e \\"f\\" *~!.txt"',
];

export const signedUrlCases: Cases = {
  async 'signs URLs that answer with the given type and awkward filenames'(context) {
    assert.ok(context.storage.signedUrl !== undefined, 'the storage has no signedUrl');
    const data = randomBytes(1000);
    const key = await context.store(data);
    const contentType = 'image/svg+xml';
    for (const contentDisposition of AWKWARD_DISPOSITIONS) {
      const url = await context.storage.signedUrl(key, { expiresIn: 300, contentType, contentDisposition });
      const response = await fetch(url);
      assert.equal(response.status, 200);
      assert.ok(data.equals(new Uint8Array(await response.arrayBuffer())), 'the bytes differ');
      assert.equal(response.headers.get('Content-Type'), contentType);
      assert.equal(response.headers.get('Content-Disposition'), contentDisposition);
    }
  },
};

export const directUploadCases: Cases = {
  async 'takes a PUT with the headers of its upload target'(context) {
    assert.ok(context.storage.uploadTarget !== undefined, 'the storage has no uploadTarget');
    for (const algorithm of ['md5', 'sha256'] as const) {
      for (const size of [0, 50_000]) {
        const [key, body] = [context.newKey('staging-'), randomBytes(size)];
        const checksum = { algorithm, base64: createHash(algorithm).update(body).digest('base64') };
        const declared = { expiresIn: 300, size, contentType: 'image/png', checksum };
        const { url, headers } = await context.storage.uploadTarget(key, declared);
        const response = await fetch(url, { method: 'PUT', headers, body });
        assert.ok(response.ok, `the PUT got ${response.status}: ${await response.text()}`);
        await context.assertContent(key, body);
      }
    }
  },
};
