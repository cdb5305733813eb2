import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { ActiveBlobDocumentsModule } from 'nestjs-activeblob/documents';
import sharp from 'sharp';
import { INSTALLATION, type Installation } from '#lib/documents/convert/installation.js';
import { type TestApp, useApp } from '../../support/app.js';
import { flat } from '../../support/pictures.js';
import { fetchPicture, pictureOf } from '../../support/variants.js';
import { linkingFiles } from './linking-files.js';
import { plainOffice } from './office-files.js';

const FORMATS = ['docx', 'xlsx', 'pptx', 'odt', 'ods', 'odp', 'doc', 'xls', 'ppt'] as const;

// XLS and PPT link to a file by a relative path, so all folders of this spec lie beside each other.
const options = { tempDir: tmpdir(), limits: { decoderTimeout: 100 } };
const withLandlock = useApp({ options, imports: [ActiveBlobDocumentsModule.forRoot()] });
const withoutLandlock = useApp({
  options,
  imports: [ActiveBlobDocumentsModule.forRoot()],
  configure: (app) => delete app.get<Installation>(INSTALLATION).landlock,
});

const requests: string[] = [];
/** The server's picture is green, and the file's is red. */
let served: Record<string, Buffer | string | undefined> = {};
const server = createServer(({ url = '' }, response) => {
  requests.push(url);
  const body = served[url.split('?')[0]];
  response.writeHead(body ? 200 : 404).end(body);
});
let folder: string;
let files: Awaited<ReturnType<typeof linkingFiles>>;
let control: { requests: string[]; pdfs: Record<string, Buffer> };

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const serverUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const office = await plainOffice();
  try {
    files = await linkingFiles(office, { server: serverUrl, folder: pathToFileURL(folder).href });
    served = { '/picture.png': await flat('#00ff00').png().toBuffer(), '/text.txt': 'Text' };
    await flat('#ff0000').png().toFile(join(folder, 'picture.png'));
    await writeFile(join(folder, 'text.txt'), 'Text');

    requests.length = 0;
    const named = Object.entries(files).map(([name, data]) => [
      `${name}.${name.replace('svg', 'odp')}`,
      data,
    ]);
    const pdfs = await office.convert(Object.fromEntries(named), 'pdf');
    control = {
      requests: [...requests],
      pdfs: Object.fromEntries(Object.keys(files).map((name, at) => [name, pdfs[at]])),
    };
  } finally {
    await office.close();
  }
}, 400_000);

beforeEach(() => void (requests.length = 0));

afterAll(async () => {
  server.close().closeAllConnections();
  await rm(folder, { recursive: true, force: true });
});

/** Whether the first page shows the red picture of the local file. */
async function showsLocalPicture(app: TestApp, data: Buffer) {
  const pixels = await sharp((await pictureOf(app, data, { resizeToFit: [400, 400] })).bytes)
    .removeAlpha()
    .raw()
    .toBuffer();
  return pixels.some((red, at) => at % 3 === 0 && red > 240 && pixels[at + 1] < 16 && pixels[at + 2] < 16);
}

describe('LibreOffice as it comes', () => {
  test.each(FORMATS)('fetches a URL for %s', (format) => {
    expect(control.requests).toContain(`/picture.png?${format}`);
  });

  test.each([...FORMATS, 'rtf', 'svg'])('shows a local file for %s', async (format) => {
    expect(await showsLocalPicture(withLandlock, control.pdfs[format])).toBe(true);
  });
});

describe.each([
  ['with Landlock', withLandlock, [...FORMATS, 'rtf', 'svg'] as const],
  ['without Landlock', withoutLandlock, FORMATS],
])('%s', (_, app, formats) => {
  test.each(formats)('%s reaches no URL and no local file', async (format) => {
    expect(await showsLocalPicture(app, files[format])).toBe(false);
    expect(requests).toEqual([]);
  });
});

describe('without Landlock', () => {
  test('RTF is kept from LibreOffice', async () => {
    const blob = await withoutLandlock.blobs.create({ data: files.rtf });
    expect(blob.representable).toBe(false);
    expect(() => blob.representation({})).toThrow('only on Linux with Landlock');
  });

  test('a document with an SVG picture is not drawn', async () => {
    const { response } = await fetchPicture(withoutLandlock, files.svg);
    expect(response.status).toBe(422);
  });
});
