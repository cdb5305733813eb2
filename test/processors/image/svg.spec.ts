import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { flat, UPRIGHT } from '../../support/pictures.js';
import { pictureOf } from '../../support/variants.js';
import { svg, SVG_QUADRANTS } from '../image-files.js';

const app = useApp();
const image = (href: string) => `<image href="${href}" width="80" height="40" preserveAspectRatio="none"/>`;

test.each([
  ['a long licence', Buffer.from(`<?xml version="1.0"?><!--${'terms '.repeat(400)}-->${svg(SVG_QUADRANTS)}`)],
  ['a byte-order mark', Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-8"?>\r\n${svg(SVG_QUADRANTS)}`)],
  ['UTF-16', Buffer.from(`\ufeff<?xml version="1.0" encoding="UTF-16"?>${svg(SVG_QUADRANTS)}`, 'utf16le')],
  [
    'Latin-1',
    Buffer.from(
      `<?xml version="1.0" encoding="ISO-8859-1"?>${svg(`<title>é</title>${SVG_QUADRANTS}`)}`,
      'latin1',
    ),
  ],
  ['only a viewBox', Buffer.from(svg(SVG_QUADRANTS, 'viewBox="0 0 80 40"'))],
  [
    'entities',
    Buffer.from(`<!DOCTYPE svg [<!ENTITY w "80">]>${svg(SVG_QUADRANTS, 'width="&w;" height="40"')}`),
  ],
])('an SVG with %s is drawn', async (_name, data) => {
  expect(await pictureOf(app, data)).toMatchObject({ size: [80, 40], corners: UPRIGHT });
});

test('inches have 96 pixels, as in a browser', async () => {
  const data = Buffer.from(svg(SVG_QUADRANTS, 'width="2in" height="1in" viewBox="0 0 80 40"'));
  expect(await pictureOf(app, data)).toMatchObject({ size: [192, 96], corners: UPRIGHT });
});

test.each([
  ['a viewBox in small units', svg(`<g transform="scale(.005)">${SVG_QUADRANTS}</g>`, 'viewBox="0 0 .4 .2"')],
  [
    'nothing but percent',
    svg(
      UPRIGHT.map((name, at) => {
        const fill = name === 'green' ? 'lime' : name;
        return `<rect x="${(at % 2) * 50}%" y="${(at >> 1) * 50}%" width="50%" height="50%" fill="${fill}"/>`;
      }).join(''),
      'width="100%" height="100%"',
    ),
  ],
])('one with %s has the size that browsers give it', async (_name, text) => {
  expect(await pictureOf(app, Buffer.from(text))).toMatchObject({ size: [300, 150], corners: UPRIGHT });
});

test('an em has 16 pixels', async () => {
  const data = Buffer.from(svg(SVG_QUADRANTS, 'width="2em" height="1em" viewBox="0 0 80 40"'));
  expect(await pictureOf(app, data)).toMatchObject({ size: [32, 16], corners: UPRIGHT });
});

test('it is drawn at the size asked, not enlarged', async () => {
  const { size, color } = await pictureOf(app, Buffer.from(svg(SVG_QUADRANTS)), {
    resizeToFit: [1600, null],
  });
  expect(size).toEqual([1600, 800]);
  expect(color(798 / 1600, 0.2)).toBe('red');
  expect(color(801 / 1600, 0.2)).toBe('green');
});

test('one with a huge canvas still has a thumbnail', async () => {
  const data = Buffer.from(svg(SVG_QUADRANTS, 'width="30000" height="15000" viewBox="0 0 80 40"'));
  expect(await pictureOf(app, data, { resizeToLimit: [80, 80] })).toMatchObject({
    size: [80, 40],
    corners: UPRIGHT,
  });
});

test('embedded pictures are drawn; other files and the network are not touched', async () => {
  const red = await flat('red').png().toBuffer();
  const embedded = await pictureOf(
    app,
    Buffer.from(svg(image(`data:image/png;base64,${red.toString('base64')}`))),
  );
  expect(embedded.color(0.5, 0.5)).toBe('red');

  let requests = 0;
  const server = createServer((_request, response) => void response.end(red, () => requests++)).listen(
    0,
    '127.0.0.1',
  );
  await once(server, 'listening');
  const [picture, drawing] = [join(app.folder, 'red.png'), join(app.folder, 'other.svg')];
  await writeFile(picture, red);
  await writeFile(drawing, svg(SVG_QUADRANTS));
  const links = [
    picture,
    `file://${picture}`,
    '../red.png',
    `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
  ];
  try {
    const include = `<xi:include href="file://${drawing}"><xi:fallback/></xi:include>`;
    const { corners } = await pictureOf(app, Buffer.from(svg(links.map(image).join('') + include)));
    expect(new Set(corners)).toEqual(new Set(['transparent']));
    expect(requests).toBe(0);
  } finally {
    server.close();
  }
});
