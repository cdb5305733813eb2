// Wrote v3, and needs LibreOffice. To write it with this release, name a new folder: node test/formats/write-media-fixture.js v4
import { buffer } from 'node:stream/consumers';
import { MikroORM } from '@mikro-orm/postgresql';
import { AttachmentService, BlobService } from 'nestjs-activeblob';
import { ZipFile } from 'yazl';
import { encode, ffmpeg } from '../support/ffmpeg.ts';
import { quadrants } from '../support/pictures.ts';
import { describeDownloads, dump, writeFixture } from './fixture-writer.js';
import { Lesson, ManualQueue, startMediaApp } from './media-app.js';

const TABLES = [
  'lesson',
  ...['blobs', 'attachments', 'uploads', 'variants'].map((name) => `active_blob_${name}`),
];
const SCHEMAS = 'http://schemas.openxmlformats.org';
const queue = new ManualQueue();

/** A red page and a blue one. They have no text, so the PDF contains no font. */
function wordFile() {
  const page = (fill) =>
    `<w:p><w:pPr><w:pageBreakBefore/><w:shd w:val="clear" w:fill="${fill}"/><w:spacing w:line="2800" w:lineRule="exact"/></w:pPr></w:p>`;
  const paper = '<w:pgSz w:w="2880" w:h="2880"/><w:pgMar w:top="0" w:right="0" w:bottom="0" w:left="0"/>';
  const relation = (type, target) =>
    `<Relationship Id="${type}" Type="${SCHEMAS}/officeDocument/2006/relationships/${type}" Target="${target}"/>`;
  const parts = {
    '[Content_Types].xml': `<Types xmlns="${SCHEMAS}/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Override PartName="/word/document.xml" ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/></Types>`,
    '_rels/.rels': `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">${relation('officeDocument', 'word/document.xml')}${relation('extended-properties', 'docProps/app.xml')}</Relationships>`,
    'word/document.xml': `<w:document xmlns:w="${SCHEMAS}/wordprocessingml/2006/main"><w:body>${page('FF0000')}${page('0000FF')}<w:sectPr>${paper}</w:sectPr></w:body></w:document>`,
    'docProps/app.xml': `<Properties xmlns="${SCHEMAS}/officeDocument/2006/extended-properties"><Pages>2</Pages><Characters>0</Characters><CharactersWithSpaces>0</CharactersWithSpaces></Properties>`,
  };
  const zip = new ZipFile();
  for (const [name, xml] of Object.entries(parts)) zip.addBuffer(Buffer.from(xml), name);
  zip.end();
  return buffer(zip.outputStream);
}

function photoWithPosition() {
  const IFD3 = {
    GPSLatitudeRef: 'N',
    GPSLatitude: '51/1 30/1 0/1',
    GPSLongitudeRef: 'W',
    GPSLongitude: '0/1 7/1 0/1',
  };
  return quadrants()
    .withExif({ IFD0: { Artist: 'The author' }, IFD3 })
    .jpeg()
    .toBuffer();
}

async function fill(app) {
  const [blobs, attachments] = [app.get(BlobService), app.get(AttachmentService)];
  const em = app.get(MikroORM).em.fork();
  const lesson = em.create(Lesson, {});
  const stripped = await blobs.upload({
    data: await photoWithPosition(),
    filename: 'class.jpg',
    stripMetadata: true,
  });
  const clip = await encode(
    '-f lavfi -i color=red:64x48:r=5:d=0.4 -f lavfi -i sine=d=0.4:r=8000 -c:v mpeg4 -c:a aac clip.mov',
  );

  await attachments.attach(lesson, 'photo', stripped, { metadata: { focus: { x: 0.9, y: 0.25 } } });
  await attachments.attach(lesson, 'video', { data: clip, filename: 'clip.mov' });
  await attachments.attach(lesson, 'handout', { data: await wordFile(), filename: 'handout.docx' });
  await attachments.attach(lesson, 'marks', {
    data: Buffer.from('task,mark\n1,5\n2,4\n'),
    filename: 'marks.csv',
  });
  await em.flush();

  const { photo, video, handout, marks } = lesson;
  const variants = [
    photo.variant('square'),
    photo.variant({ resizeToFill: [8, 16], gravity: 'focus', focus: { x: 0.1, y: 0.5 } }),
    video.variant('web'),
    video.variant('sound'),
    handout.preview('thumb'),
  ];
  for (const variant of variants) await blobs.process(variant);
  const urls = [photo, video, handout, marks, ...variants].map((file) => file.url());
  return { lesson, downloads: await describeDownloads(await app.getUrl(), urls), jobs: queue.jobs };
}

await writeFixture(process.argv[2], {
  start: (url, path) => startMediaApp(url, path, { ffmpeg, queue }),
  fill,
  dump: (app) => dump(app.get(MikroORM), TABLES),
});
