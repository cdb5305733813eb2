import { describe, expect, test } from '@jest/globals';
import { typeOfFilename } from '#lib/file-types/content-type.js';
import { bytes, encode, id3Tag, MOVIE, noise, PDF, picture, SOUND, typeOf } from './fixtures.js';

describe('images', () => {
  test.each([
    ['jpeg', 'image/jpeg'],
    ['png', 'image/png'],
    ['gif', 'image/gif'],
    ['webp', 'image/webp'],
    ['avif', 'image/avif'],
    ['tiff', 'image/tiff'],
  ] as const)('%s has one type whatever it is called', async (format, type) => {
    const image = await picture().toFormat(format, { effort: 1 }).toBuffer();
    expect(await typeOf(image)).toBe(type);
    expect(await typeOf(image, 'PHOTO.JPG', 'IMAGE/JPG')).toBe(type);
    expect(await typeOf(image, 'page.html', 'text/html')).toBe(type);
  });

  test.each([
    ['bmp', 'image/bmp'],
    ['ico', 'image/vnd.microsoft.icon'],
    ['apng', 'image/png'],
  ])('%s is %s', async (extension, type) => {
    expect(await typeOf(encode('-f lavfi -i testsrc=s=16x16 -frames:v 1', extension))).toBe(type);
  });

  test.each([
    ['heic\0\0\0\0mif1heic', 'image/heic'],
    ['mif1\0\0\0\0mif1heic', 'image/heif'],
    ['mif1\0\0\0\0mif1avif', 'image/avif'],
  ])('the brands %j make %s, even when named .jpg', async (brands, type) => {
    expect(await typeOf(bytes('\0\0\0\x18ftyp', brands, noise(99)), 'IMG_1.jpg', 'image/jpeg')).toBe(type);
  });

  test('a name narrows TIFF to a raw photo', async () => {
    expect(await typeOf(await picture().tiff().toBuffer(), 'DSC_1.NEF')).toBe('image/x-nikon-nef');
  });
});

describe('sound and video', () => {
  test.each([
    ['mp3', SOUND, 'audio/mpeg'],
    ['mp3', `${SOUND} -id3v2_version 0 -ar 8000`, 'audio/mpeg'],
    ['aac', SOUND, 'audio/aac'],
    ['m4a', SOUND, 'audio/mp4'],
    ['flac', SOUND, 'audio/flac'],
    ['wav', SOUND, 'audio/wav'],
    ['wav', `${SOUND} -rf64 always`, 'audio/wav'],
    ['aiff', SOUND, 'audio/aiff'],
    ['ogg', SOUND, 'audio/ogg'],
    ['opus', SOUND, 'audio/ogg'],
    ['wma', SOUND, 'audio/x-ms-wma'],
    ['webm', SOUND, 'audio/webm'],
    ['mkv', SOUND, 'audio/x-matroska'],
    ['mp4', MOVIE, 'video/mp4'],
    ['m4v', MOVIE, 'video/mp4'],
    ['mov', MOVIE, 'video/quicktime'],
    ['webm', MOVIE, 'video/webm'],
    ['mkv', MOVIE, 'video/x-matroska'],
    ['avi', MOVIE, 'video/x-msvideo'],
    ['ogv', `${MOVIE} -map 0 -map 1`, 'video/ogg'],
    ['wmv', MOVIE, 'video/x-ms-wmv'],
    ['mpg', MOVIE, 'video/mpeg'],
    ['ts', MOVIE, 'video/mp2t'],
  ])('%s from "%s" is %s whatever it is called', async (extension, args, type) => {
    const file = encode(args, extension);
    expect(await typeOf(file)).toBe(type);
    expect(await typeOf(file, 'a.webm', 'video/webm')).toBe(type);
    expect(await typeOf(file, 'a.m4a', 'audio/mp4')).toBe(type);
  });

  test('sound under a video brand is audio, unless it is only called a video', async () => {
    const recording = encode(SOUND, 'mp4');
    expect(await typeOf(recording, 'voice.m4a')).toBe('audio/mp4');
    expect(await typeOf(recording, 'voice.mp4', 'audio/mp4; codecs=mp4a.40.2')).toBe('audio/mp4');
    expect(await typeOf(recording, 'voice.mp4')).toBe('video/mp4');
  });

  test('MP3 is found after padding, a partial frame or a huge tag', async () => {
    const frames = encode(`${SOUND} -id3v2_version 0`, 'mp3');
    expect(await typeOf(bytes(Buffer.alloc(20_000), frames))).toBe('audio/mpeg');
    expect(await typeOf(frames.subarray(301))).toBe('audio/mpeg');
    expect(await typeOf(bytes(id3Tag(2_000_000), Buffer.alloc(500), frames))).toBe('audio/mpeg');
  });

  test('FLAC and AAC are found behind an ID3 tag', async () => {
    expect(await typeOf(bytes(id3Tag(50_000), encode(SOUND, 'flac')))).toBe('audio/flac');
    expect(await typeOf(bytes(id3Tag(50_000), encode(SOUND, 'aac')))).toBe('audio/aac');
  });
});

describe('Windows Media with long tags', () => {
  test.each([
    [SOUND, 'audio/x-ms-wma'],
    [MOVIE, 'video/x-ms-wmv'],
  ])('from "%s" is %s', async (source, type) => {
    expect(await typeOf(encode(`${source} -metadata comment=${'x'.repeat(9000)}`, 'asf'))).toBe(type);
  });
});

test.each([
  ['m4a', 'audio/mp4'],
  ['wma', 'audio/x-ms-wma'],
  ['webm', 'audio/webm'],
  ['wv', 'audio/wavpack'],
])('%s behind two ID3 tags is %s', async (extension, type) => {
  expect(await typeOf(bytes(id3Tag(50), id3Tag(50_000), encode(SOUND, extension)))).toBe(type);
});

test('a picture behind an ID3 tag is no image', async () => {
  expect(await typeOf(bytes(id3Tag(50), await picture().png().toBuffer()))).toBe('audio/mpeg');
});

test.each([
  ['AT&TFORM\0\0\x13\x88DJVU', 'a.djvu', 'image/vnd.djvu'],
  ['AT&TFORM\0\0\x13\x88DJVM', 'a.djv', 'image/vnd.djvu'],
  ['\xd7\xcd\xc6\x9a\0\0', 'a.wmf', 'image/wmf'],
  ['\x01\0\x09\0\0\x03', 'a.wmf', 'image/wmf'],
  [`\x01\0\0\0${'\0'.repeat(36)} EMF`, 'a.emf', 'image/emf'],
  ['x\x9f>"', 'a.tnef', 'application/vnd.ms-tnef'],
  ['\xe4R\\{\x8c\xd8\xa7M', 'a.one', 'application/onenote'],
])('a file that starts with %j is what %s stands for, whatever it is called', async (start, name, type) => {
  expect(await typeOf(bytes(start, noise(5000)), 'winmail.dat')).toBe(type);
  expect(typeOfFilename(name)).toBe(type);
});

describe('PDF', () => {
  test.each(['', '\r\n\r\n', '\ufeff', '<b>Warning</b>: undefined index\n'])(
    'is found after %j',
    async (junk) => {
      expect(await typeOf(junk + PDF)).toBe('application/pdf');
    },
  );

  test('is not a text that quotes one', async () => {
    expect(await typeOf(`The smallest PDF:\n\n${PDF}\nThat is all.`, 'notes.md')).toBe('text/markdown');
    expect(await typeOf('file,header\na.pdf,%PDF-1.7\n', 'a.pdf')).toBe('text/plain');
  });
});

describe('unknown bytes', () => {
  test.each(['a.png', 'a.svg', 'a.mp4', 'a.mp3', 'a.pdf', 'a.docx', 'a.zip', 'a.csv'])(
    'are not what the name %s says',
    async (filename) => {
      expect(await typeOf(noise(5000), filename)).toBe('application/octet-stream');
    },
  );

  test.each([
    'BM',
    'MZ',
    'GIF',
    'FORM',
    '\xff\xfb',
    '\xff\xf1',
    '\xff\xfe',
    '\xff\x0a',
    '\x0b\x77',
    '\x78\x01',
  ])('that start with %j by chance stay unknown', async (start) => {
    expect(await typeOf(bytes(start, noise(5000)), 'backup.enc')).toBe('application/octet-stream');
  });

  test("take an app's own type", async () => {
    expect(await typeOf(noise(5000), 'a.bin', 'Application/X-Level; v=2')).toBe('application/x-level');
  });
});
