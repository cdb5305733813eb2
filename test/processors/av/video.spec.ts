import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { id3Tag } from '../../file-types/fixtures.js';
import { useApp } from '../../support/app.js';
import { encode, ffmpeg } from '../../support/ffmpeg.js';
import { distance, flat, quadrants, UPRIGHT } from '../../support/pictures.js';
import { pictureOf, refusalOf } from '../../support/variants.js';

const app = useApp({ options: { ffmpeg } });
const TONE = '-f lavfi -i sine=r=48000:d=1';

/** A film of the quadrants. */
async function film(options: string) {
  const picture = await quadrants(160, 96).png().toBuffer();
  return encode(`-loop 1 -i a.png ${options.replace(/\S+$/, '-pix_fmt yuv420p $&')}`, { 'a.png': picture });
}

/** Writes the display matrix as a phone does. */
function turned(mp4: Buffer, clockwise: number) {
  const [cos, sin] = [Math.cos, Math.sin].map((of) => Math.round(of((clockwise * Math.PI) / 180)) * 65_536);
  [cos, sin, 0, -sin, cos].forEach((value, at) => mp4.writeInt32BE(value, mp4.indexOf('tkhd') + 44 + 4 * at));
  return mp4;
}

describe('video', () => {
  test('has metadata and a frame', async () => {
    const picture = await pictureOf(app, await film(`${TONE} -t 1 a.mp4`), { resizeToLimit: [80, 80] });
    expect(picture).toMatchObject({ type: 'image/jpeg', size: [80, 48], corners: UPRIGHT });
    expect(picture.blob.metadata).toEqual({
      width: 160,
      height: 96,
      aspectRatio: 160 / 96,
      duration: expect.closeTo(1, 1),
      bitrate: expect.any(Number),
      codec: 'h264',
      frameRate: 25,
      angle: 0,
      audio: true,
      video: true,
    });
  });

  test('that is interlaced shows no comb', async () => {
    const fields = "color=s=64x64:d=1,geq=lum='if(mod(Y,2),235,16)':cb=128:cr=128,setfield=tff";
    const video = await encode(
      `-f lavfi -i ${fields} -flags +ildct+ilme -top 1 -q:v 2 -c:v mpeg2video a.mpg`,
    );
    const { rgba } = await pictureOf(app, video, { format: 'png' });
    expect(distance(rgba(0.5, 32 / 64), rgba(0.5, 33 / 64))).toBeLessThan(30);
  });

  test.each([
    ['in HD that names no colour matrix', '1280x720', 'bt709', ''],
    ['in SD that names no colour matrix', '640x480', 'bt601', ''],
    ['in HD that names the matrix of SD', '1280x720', 'bt601', '-colorspace smpte170m '],
  ])('%s has its colours', async (_name, size, matrix, tag) => {
    const picture = await flat('#28c83c', 16, 16).png().toBuffer();
    const convert = `-vf scale=s=${size}:out_color_matrix=${matrix},format=yuv420p`;
    const video = await encode(`-i a.png ${convert} -colorspace unknown ${tag}a.mp4`, { 'a.png': picture });
    const { rgba } = await pictureOf(app, video, { resizeToLimit: [64, 64], format: 'png' });
    expect(distance(rgba(0.5, 0.5), [0x28, 0xc8, 0x3c, 255])).toBeLessThan(10);
  });

  test.each(['mov', 'mkv', 'webm', 'avi', 'mpg', 'ts', 'flv', 'wmv'])(
    'in .%s has a frame',
    async (extension) => {
      expect(await pictureOf(app, await film(`-t 1 a.${extension}`))).toMatchObject({
        blob: { type: 'video', metadata: { width: 160, height: 96, audio: false } },
        corners: UPRIGHT,
      });
    },
  );

  test.each([
    [90, [96, 160], ['blue', 'red', 'yellow', 'green']],
    [180, [160, 96], ['yellow', 'blue', 'green', 'red']],
    [270, [96, 160], ['green', 'yellow', 'red', 'blue']],
  ])('turned by %i degrees is measured and shown so', async (angle, [width, height], corners) => {
    expect(await pictureOf(app, turned(await film('-t 0.4 a.mp4'), angle))).toMatchObject({
      blob: { metadata: { width, height, angle } },
      size: [width, height],
      corners,
    });
  });

  test('with wide pixels is measured and shown wide', async () => {
    expect(await pictureOf(app, await film('-t 0.4 -vf setsar=3/2 a.mp4'))).toMatchObject({
      blob: { metadata: { width: 240, height: 96 } },
      size: [240, 96],
      corners: UPRIGHT,
    });
  });

  test('without a stated duration has a frame', async () => {
    const { corners } = await pictureOf(app, await film('-t 0.6 -c:v libvpx -live 1 a.webm'));
    expect(corners).toEqual(UPRIGHT);
  });

  test('has the duration that its header states, whichever ffprobe reads it', async () => {
    const data = await film('-t 1 a.mp4');
    data.writeUInt32BE(1200, data.indexOf('mvhd') + 20);
    expect((await app.blobs.create({ data })).metadata.duration).toBe(1.2);
  });

  test('in fragments has the duration of all of them', async () => {
    const data = await film('-t 2 -g 10 -bf 0 -movflags frag_keyframe a.mp4');
    expect((await app.blobs.create({ data })).metadata.duration).toBeCloseTo(2, 1);
  });

  test('of 0.04 s has a frame', async () => {
    expect((await pictureOf(app, await film('-t 0.04 a.mp4'))).corners).toEqual(UPRIGHT);
  });

  test('that starts black gets a frame that shows something, or the one asked for', async () => {
    const data = await film("-t 4 -vf drawbox=c=black:t=fill:enable='lt(t,2)' a.mp4");
    expect((await pictureOf(app, data)).corners).toEqual(UPRIGHT);
    expect((await pictureOf(app, data, { time: 1.9 })).color(0.2, 0.2)).toBe('black');
    expect((await pictureOf(app, data, { time: 2.1 })).corners).toEqual(UPRIGHT);
    expect((await pictureOf(app, data, { time: 4 })).corners).toEqual(UPRIGHT);
    expect(await refusalOf(app, data, { time: 9 })).toMatchObject({
      statusCode: 422,
      message: 'There is no frame at 9 s: the video is 4 s long.',
    });
  });

  test.each(['smpte2084', 'arib-std-b67'])('in HDR (%s) is not washed out', async (transfer) => {
    const toHdr = `format=gbrp,zscale=tin=iec61966-2-1:pin=bt709:t=${transfer}:p=bt2020:m=bt2020nc:r=tv:npl=203`;
    const tags = `-color_trc ${transfer} -color_primaries bt2020 -colorspace bt2020nc`;
    const data = await encode(`-i a.png -vf ${toHdr},format=yuv420p10le ${tags} -c:v ffv1 a.mkv`, {
      'a.png': await flat('rgb(200,60,30)', 64, 64).png().toBuffer(),
    });
    expect(distance([200, 60, 30], (await pictureOf(app, data)).rgba(0.5, 0.5))).toBeLessThan(25);
  });

  test.each([
    ['smpte432', 'bt709', 'bt709'],
    ['bt2020', 'bt2020nc', 'bt2020nc'],
    ['bt2020', 'bt2020nc', 'unknown'],
  ])(
    'with the primaries %s and the matrix %s, tagged %s, has its colours',
    async (primaries, matrix, tag) => {
      const convert = `format=gbrp,zscale=tin=iec61966-2-1:pin=bt709:t=iec61966-2-1:p=${primaries}:m=${matrix}:r=tv`;
      const pixels = await encode(`-i a.png -vf ${convert},format=yuv420p -f rawvideo a.yuv`, {
        'a.png': await flat('rgb(200,60,30)', 64, 64).png().toBuffer(),
      });
      const tags = `-color_trc bt709 -color_primaries ${primaries} -colorspace ${tag}`;
      const data = await encode(`-s 64x64 -i a.yuv ${tags} a.mp4`, { 'a.yuv': pixels });
      const { rgba } = await pictureOf(app, data, { format: 'png' });
      expect(distance([200, 60, 30], rgba(0.5, 0.5))).toBeLessThan(6);
    },
  );

  test('behind an ID3 tag has its type, its duration and a frame', async () => {
    const picture = await pictureOf(app, Buffer.concat([id3Tag(20_000), await film('-t 1 a.mp4')]));
    expect(picture.blob).toMatchObject({ contentType: 'video/mp4', metadata: { duration: 1 } });
    expect(picture.corners).toEqual(UPRIGHT);
  });

  test('without a video stream says so, and has no picture', async () => {
    const blob = await app.blobs.create({ data: await encode(`${TONE} a.mp4`), filename: 'talk.mp4' });
    expect(blob).toMatchObject({
      representable: false,
      metadata: { audio: true, video: false, codec: 'aac' },
    });
    expect(blob.metadata).not.toHaveProperty('width');
    expect(() => blob.preview()).toThrow('no picture');
  });

  test('that is cut off is stored, and its preview names the problem', async () => {
    const data = (await film('-t 1 a.mp4')).subarray(0, 600);
    expect((await app.blobs.create({ data })).analysisError).toContain('moov atom not found');
    expect(await refusalOf(app, data)).toMatchObject({
      statusCode: 422,
      message: expect.stringContaining('moov'),
    });
  });
});

describe('a playlist named .mp4', () => {
  test.each([
    ['as it is', ''],
    ['behind the start of an MP4', '\0\0\0\x14ftypisom\0\0\0\0isom\n'],
  ])('%s opens no other file', async (_name, start) => {
    const other = join(app.folder, 'private.ts');
    await writeFile(other, await film('-t 1 a.ts'));
    const playlist = `#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:0\n#EXTINF:1,\n${other}\n#EXT-X-ENDLIST\n`;
    for (const identify of [true, false]) {
      const source = {
        data: Buffer.from(start + playlist),
        filename: 'a.mp4',
        contentType: 'video/mp4',
        identify,
      };
      const blob = await app.blobs.create(source);
      expect(blob.metadata).toEqual({});
      await expect((async () => app.blobs.process(blob.preview()))()).rejects.toMatchObject({ status: 422 });
    }
  });
});

describe('audio', () => {
  test.each([
    ['a.mp3', 'mp3'],
    ['a.m4a', 'aac'],
    ['a.flac', 'flac'],
    ['a.wav', 'pcm_s16le'],
    ['a.opus', 'opus'],
    ['a.aiff', 'pcm_s16be'],
  ])('%s has metadata', async (filename, codec) => {
    const blob = await app.blobs.create({ data: await encode(`${TONE} -ac 2 ${filename}`), filename });
    expect(blob).toMatchObject({ type: 'audio', representable: false });
    expect(blob.metadata).toEqual({
      duration: expect.closeTo(1, 0.9),
      bitrate: expect.any(Number),
      codec,
      sampleRate: 48_000,
      channels: 2,
    });
  });

  test('a WAV behind an ID3 tag is no MP3', async () => {
    const tag = Buffer.concat([Buffer.from('ID3\x03\0\0\0\0\0\x20'), Buffer.alloc(32)]);
    expect(
      await app.blobs.create({ data: Buffer.concat([tag, await encode(`${TONE} a.wav`)]) }),
    ).toMatchObject({
      contentType: 'audio/wav',
      metadata: { codec: 'pcm_s16le', duration: 1 },
    });
  });

  test.each([
    ['a.m4a', 'audio/mp4', 'aac'],
    ['a.ogg', 'audio/ogg', 'vorbis'],
    ['a.aiff', 'audio/aiff', 'pcm_s16be'],
  ])('%s behind an ID3 tag has its type and metadata', async (name, contentType, codec) => {
    const data = Buffer.concat([id3Tag(20_000), await encode(`${TONE} ${name}`)]);
    expect(await app.blobs.create({ data })).toMatchObject({
      contentType,
      metadata: { codec, duration: expect.closeTo(1, 1) },
    });
  });

  test.each(['a.mp3', 'a.m4a', 'a.flac'])('%s shows its cover art, and stays audio', async (name) => {
    const data = await encode(
      `${TONE} -i a.jpg -map 0 -map 1 -c:v copy -disposition:v attached_pic ${name}`,
      {
        'a.jpg': await quadrants().jpeg().toBuffer(),
      },
    );
    expect(await pictureOf(app, data)).toMatchObject({
      blob: { type: 'audio' },
      size: [80, 40],
      corners: UPRIGHT,
    });
  });
});
