import { hash } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import sharp, { type Sharp } from 'sharp';
import { crc32 } from 'node:zlib';
import { rawPhoto, TAG, THUMBNAIL, tiffOf } from '../../file-types/raw-files.js';
import { heic, psd, svg } from '../../processors/image-files.js';
import { useApp } from '../../support/app.js';
import { encode } from '../../support/ffmpeg.js';
import { look, quadrants } from '../../support/pictures.js';
import { listing, POSITION, PRIVATE, SECRET_WORD, tagged } from './exiftool.js';

/** A busy machine must not turn a slow ExifTool into a refusal. */
const setup = { options: { limits: { decoderTimeout: 100 } } };
const app = useApp(setup);
// An app remembers its own results. These two have not seen them, so they must read the bytes.
const otherApp = useApp(setup);
const thirdApp = useApp(setup);

async function strip(data: Buffer, on = app) {
  const blob = await on.blobs.create({ data, stripMetadata: true });
  return { blob, bytes: await on.blobs.download(blob) };
}

async function expectNothingPrivate(bytes: Buffer) {
  expect(bytes.includes(SECRET_WORD)).toBe(false);
  expect(await listing(bytes)).not.toMatch(new RegExp(`GPS|${SECRET_WORD}`));
}

const pixelsOf = async (image: Buffer) => hash('sha1', await sharp(image, { pages: -1 }).raw().toBuffer());
const photo = () => quadrants().withMetadata({ orientation: 6 }).withIccProfile('p3');
const CLIP = '-f lavfi -i testsrc=s=64x48:r=5:d=1 -f lavfi -i sine=d=1';
const TAGS = `-metadata title=${SECRET_WORD} -metadata artist=${SECRET_WORD} -metadata location=+48.8584+002.2945/`;

function box(name: string, content: Buffer) {
  const bytes = Buffer.concat([Buffer.from(`\0\0\0\0${name}`), content]);
  bytes.writeUInt32BE(bytes.length);
  return bytes;
}

describe('a stripped picture', () => {
  it.each(['jpeg', 'png', 'webp', 'avif', 'tiff'] as const)(
    'in %s keeps its pixels, orientation and profile, and is not changed a second time',
    async (format) => {
      const data = await tagged(photo().toFormat(format).toBuffer());
      const { blob, bytes } = await strip(data);
      await expectNothingPrivate(bytes);
      expect(await pixelsOf(bytes)).toBe(await pixelsOf(data));
      expect(blob.metadata).toMatchObject({ width: 40, height: 80 });
      expect((await sharp(bytes).metadata()).icc).toEqual((await sharp(data).metadata()).icc);
      expect((await strip(bytes, otherApp)).blob.sha256).toBe(blob.sha256);
    },
  );

  it('in HEIC loses the video of a motion photo, and stays upright', async () => {
    const still = await tagged(heic(quadrants(), { turned: true }));
    const { blob, bytes } = await strip(
      Buffer.concat([still, box('mpvd', await encode(`${CLIP} ${TAGS} a.mp4`))]),
    );
    await expectNothingPrivate(bytes);
    const original = await app.blobs.create({ data: still });
    expect(blob.metadata.placeholder).toEqual(expect.any(String));
    expect(blob.metadata).toEqual(original.metadata);
  });

  it.each(['jpeg', 'png', 'webp', 'tiff'] as const)('in %s loses what follows its end', async (format) => {
    const data = Buffer.concat([
      await quadrants().toFormat(format).toBuffer(),
      await encode(`${CLIP} ${TAGS} a.mp4`),
    ]);
    await expectNothingPrivate((await strip(data)).bytes);
  });

  it("in PNG loses an app's own chunk, and keeps its gamma", async () => {
    const png = await tagged(quadrants().png().toBuffer(), ['-PNG:Gamma=1.8']);
    const chunk = Buffer.concat([box('prIv', Buffer.from(SECRET_WORD)), Buffer.alloc(4)]);
    chunk.writeUInt32BE(SECRET_WORD.length);
    chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4);
    const { bytes } = await strip(Buffer.concat([png.subarray(0, 33), chunk, png.subarray(33)]));
    expect(bytes.includes(SECRET_WORD)).toBe(false);
    expect(await listing(bytes)).toContain('Gamma: 1.8');
  });

  it.each(['gif', 'webp', 'apng'])('in %s stays animated', async (format) => {
    const data = await tagged(encode(`-f lavfi -i testsrc=s=32x32:r=5:d=1 a.${format}`));
    const { blob, bytes } = await strip(data);
    await expectNothingPrivate(bytes);
    expect(blob.metadata.frames).toBe(5);
    expect(await pixelsOf(bytes)).toBe(await pixelsOf(data));
  });

  it('in TIFF keeps all pages, and each page loses its tags', async () => {
    const raw = { width: 80, height: 40, pageHeight: 20, channels: 3 } as const;
    const pages = sharp(await quadrants().raw().toBuffer(), { raw, animated: true }).tiff({
      compression: 'lzw',
    });
    const second = ['Artist', 'Model', 'HostComputer'].map((tag) => `-IFD1:${tag}=${SECRET_WORD}`);
    const data = await tagged(pages.toBuffer(), [...PRIVATE, ...second, '-ModelTiePoint=0 0 0 2.29 48.85 0']);
    const { bytes } = await strip(data);
    await expectNothingPrivate(bytes);
    expect((await sharp(bytes).metadata()).pages).toBe(2);
    expect(await pixelsOf(bytes)).toBe(await pixelsOf(data));
  });

  it('keeps the gain map of an HDR JPEG', async () => {
    // sharp's types lack this method.
    const hdr: Sharp = (quadrants() as any).withGainMap();
    const data = await tagged(hdr.jpeg().toBuffer());
    const { blob, bytes } = await strip(data);
    await expectNothingPrivate(bytes);
    const { gainMap } = await sharp(data).metadata();
    expect(gainMap).toBeDefined();
    expect((await sharp(bytes).metadata()).gainMap).toEqual(gainMap);
    expect((await strip(bytes, otherApp)).blob.sha256).toBe(blob.sha256);
  });

  it('is not turned by an orientation in XMP, which viewers ignore', async () => {
    const { blob } = await strip(await tagged(quadrants().jpeg().toBuffer(), ['-XMP:Orientation#=6']));
    expect(blob.metadata).toMatchObject({ width: 80, height: 40 });
  });

  it.each([
    [
      'damaged EXIF data',
      (data: Buffer) => data.fill(0xee, data.indexOf('Exif') + 14, data.indexOf('Exif') + 40),
    ],
    ['no end marker', (data: Buffer) => data.subarray(0, -2)],
  ])('may come from a JPEG with %s', async (_, damage) => {
    const { bytes } = await strip(damage(await tagged(quadrants().jpeg().toBuffer())));
    await expectNothingPrivate(bytes);
    expect((await look(bytes)).size).toEqual([80, 40]);
  });

  it('in PSD loses its tags', async () => {
    await expectNothingPrivate((await strip(await tagged(psd(quadrants())))).bytes);
  });

  it('is the same blob for photos that differ only in their position', async () => {
    const data = await quadrants(30, 20).jpeg().toBuffer();
    const first = await strip(await tagged(data, POSITION));
    expect((await strip(await tagged(data, ['-GPSLatitude=1']))).blob.id).toBe(first.blob.id);
  });
});

describe('a stripped video', () => {
  const framesOf = async (data: Buffer) =>
    String(await encode('-i in -map 0:v -f md5 out.md5', { in: data }));

  it.each([
    ['a.mp4', ''],
    ['a.mov', '-movflags use_metadata_tags'],
    ['a.mp4', '-c:a pcm_s16le -f mov -brand XAVC'],
    ['a.3gp', '-c:v libx264 -c:a aac'],
    ['a.webm', '-c:v libvpx'],
    ['a.mkv', ''],
    ['a.avi', ''],
    ['a.wmv', ''],
    ['a.flv', ''],
    ['a.ts', '-c:v libx264'],
    ['a.mpg', '-r 25'],
    ['a.ogv', ''],
  ])('from %s %s keeps its frames and sound, and is not changed a second time', async (name, options) => {
    const data = await encode(`${CLIP} ${TAGS} ${options} ${name}`.replace('  ', ' '));
    const { blob, bytes } = await strip(data);
    await expectNothingPrivate(bytes);
    expect(await framesOf(bytes)).toBe(await framesOf(data));
    expect(blob.metadata.audio).toBe(true);
    expect((await strip(data, otherApp)).blob.sha256).toBe(blob.sha256);
    expect((await strip(bytes, thirdApp)).blob.sha256).toBe(blob.sha256);
  });

  it('loses the track with its route, and keeps its rotation', async () => {
    const route = Buffer.from(`1\n00:00:00,000 --> 00:00:01,000\nGPS(48.8584, 2.2945) ${SECRET_WORD}\n`);
    const clip = encode(`${CLIP} -i a.srt -c:s mov_text -timecode 01:02:03:04 a.mov`, { 'a.srt': route });
    const { blob, bytes } = await strip(
      await tagged(clip, ['-Rotation=90', '-Keys:GPSCoordinates=48.8, 2.2']),
    );
    await expectNothingPrivate(bytes);
    expect(blob.metadata).toMatchObject({ angle: 90, width: 48, height: 64 });
  });

  it("loses a camcorder's data in its frames", async () => {
    const message = `h264_metadata=sei_user_data=17ee8c60-f84d-11d9-8cd6-0800200c9a66+MDPM${SECRET_WORD}`;
    const data = await encode(`${CLIP} -c:v libx264 -bsf:v ${message} a.ts`);
    expect(data.includes('MDPM')).toBe(true);
    const { bytes } = await strip(data);
    expect(bytes.includes('MDPM')).toBe(false);
    expect(await framesOf(bytes)).toBe(await framesOf(data));
  });
});

describe('stripMetadata', () => {
  it.each([
    ['a PDF', async () => Buffer.from(`%PDF-1.4\n1 0 obj<</Author(${SECRET_WORD})>>endobj\n%%EOF`)],
    ['a BMP', () => encode('-f lavfi -i testsrc=s=8x8 -frames 1 a.bmp')],
    ['a plain SVG', async () => Buffer.from(svg('<title>A drawing</title>'))],
    ['sound', () => encode(`-f lavfi -i sine=d=0.2 ${TAGS} a.m4a`)],
  ])('passes %s unchanged', async (_, make) => {
    const data = await make();
    expect((await strip(data)).bytes.equals(data)).toBe(true);
  });

  it('goes by the bytes, whatever type the caller gives', async () => {
    const data = await tagged(quadrants().jpeg().toBuffer());
    const blob = await app.blobs.create({
      data,
      contentType: 'application/x-own',
      identify: false,
      stripMetadata: true,
    });
    await expectNothingPrivate(await app.blobs.download(blob));
  });

  /** Phase One's IIQ looks like the TIFF of its thumbnail. */
  function phaseOnePhoto() {
    const [exif, notes] = [34_665, 37_500];
    const sensorData = Buffer.alloc(1_000_002);
    sensorData.write('IIIICwaR\x0c\0\0\0\x01');
    return tiffOf({ ...THUMBNAIL, [TAG.make]: 'Phase One', [exif]: [{ [notes]: { bytes: sensorData } }] });
  }

  const photoWithPosition = () => tagged(quadrants().jpeg().toBuffer());
  const AUTHOR = `<metadata><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description
    xmlns:dc="http://purl.org/dc/elements/1.1/" dc:creator="${SECRET_WORD}"/></rdf:RDF></metadata>`;

  it.each([
    ['a raw photo', /raw photo/, async () => rawPhoto('NIKON')],
    ["a raw photo that has its sensor data in the camera's notes", /raw photo/, async () => phaseOnePhoto()],
    ['an MXF video', /cannot be written/, () => encode('-f lavfi -i testsrc=s=64x48:r=25:d=0.2 a.mxf')],
    [
      'a JPEG that is cut short in its header',
      /image\/jpeg/,
      async () => (await photoWithPosition()).subarray(0, 300),
    ],
    [
      'a video without its index',
      /moov atom/,
      async () => (await encode(`${CLIP} ${TAGS} a.mp4`)).subarray(0, 3000),
    ],
    ['an SVG with an author', /still hold Creator/, async () => Buffer.from(svg(AUTHOR))],
    [
      'an SVG that contains a photo',
      /picture with EXIF data/,
      async () =>
        Buffer.from(svg(`<image href="data:;base64,${(await photoWithPosition()).toString('base64')}"/>`)),
    ],
    [
      'a video whose frames are photos',
      /picture with EXIF data/,
      async () => encode('-i a.jpg -c copy a.avi', { 'a.jpg': await photoWithPosition() }),
    ],
  ])('refuses %s, and keeps nothing of it', async (_, reason, make) => {
    const files = await app.files();
    await expect(strip(await make())).rejects.toMatchObject({
      code: 'processing_failed',
      message: expect.stringMatching(
        new RegExp(`stripMetadata.*${reason.source}|${reason.source}.*stripMetadata`),
      ),
    });
    expect(await app.files()).toEqual(files);
  });
});
