import { describe, expect, test } from '@jest/globals';
import type { Transform } from 'nestjs-activeblob';
import { useApp } from '../../support/app.js';
import { distance, flat, look, quadrants, UPRIGHT } from '../../support/pictures.js';
import { clip, H264, NPM_BUILD, PICTURE, probe, TONE } from './clips.js';

const PLAYS = { codec_name: 'h264', profile: 'High', pix_fmt: 'yuv420p', sample_aspect_ratio: '1:1' };
const TAGS = '-metadata location=+48.8577+002.2950/ -metadata title=Secret -metadata:s:v handler_name=Secret';

const firstFrame = async (file: Buffer) => look(await clip('-i file -frames 1 a.png', { file }));
const pixels = async (file: Buffer) => String(await clip('-i file -vsync 0 -f md5 a.txt', { file }));
const packets = (file: Buffer, track: string) =>
  clip(`-i file -map 0:${track} -c copy -bsf:v filter_units=pass_types=1|5 -f data a.bin`, { file });

describe.each([
  ["the system's ffmpeg", {}],
  ["npm's ffmpeg", NPM_BUILD],
])('with %s', (_build, ffmpeg) => {
  const app = useApp({ options: { ffmpeg, analyze: 'later' } });

  async function convert(data: Buffer, transform: Transform = {}) {
    const variant = (await app.blobs.create({ data })).variant({ format: 'mp4', ...transform });
    const bytes = await app.blobs.download(variant);
    return { variant, bytes, ...(await probe(bytes)) };
  }

  test.each([
    ['HEVC with 10 bits', '-c:v libx265 -x265-params log-level=0 -pix_fmt yuv420p10le -c:a pcm_s16le a.mov'],
    ['H.264 in 4:4:4', '-c:v libx264 -pix_fmt yuv444p -c:a ac3 a.mkv'],
    ['Motion JPEG in full range', '-c:v mjpeg -c:a pcm_u8 -ar 8000 a.avi'],
    ['WebM without a duration', '-c:v libvpx -c:a libopus -live 1 a.webm'],
    ['a transport stream', '-c:v mpeg2video -c:a mp2 a.ts'],
  ])('%s becomes H.264 and AAC', async (_name, output) => {
    const { video, audio, duration, bytes } = await convert(await clip(`${PICTURE} ${TONE} ${output}`));
    expect(video).toMatchObject({ ...PLAYS, width: 64, height: 48 });
    expect(video.level).toBeLessThanOrEqual(31);
    expect(audio).toMatchObject({ codec_name: 'aac', profile: 'LC' });
    expect(Math.abs(duration - 1)).toBeLessThan(0.2);
    expect(bytes.indexOf('moov')).toBeLessThan(bytes.indexOf('mdat'));
  });

  test('tracks that play already are copied, without the tags', async () => {
    const source = await clip(`${PICTURE} ${TONE} ${H264} -c:a aac ${TAGS} -timecode 01:00:00:00 a.mov`);
    const { bytes, streams } = await convert(source, { resizeToLimit: [1280, 1280] });
    expect(await packets(bytes, 'v')).toEqual(await packets(source, 'v'));
    expect(await packets(bytes, 'a')).toEqual(await packets(source, 'a'));
    expect(streams).toHaveLength(2);
    expect(source.toString('latin1')).toContain('+48.8577');
    expect(bytes.toString('latin1')).not.toMatch(/48\.8577|Secret|loci/);
    expect(bytes.indexOf('moov')).toBeLessThan(bytes.indexOf('mdat'));
  });

  test('one track is copied while the other is encoded', async () => {
    const surround = await clip(`${PICTURE} ${TONE} ${H264} -c:a aac -ac 6 a.mp4`);
    const mixed = await convert(surround);
    expect(mixed.audio.channels).toBe(2);
    expect(await packets(mixed.bytes, 'v')).toEqual(await packets(surround, 'v'));

    const large = await clip(`${PICTURE} ${TONE} ${H264} -c:a aac a.mp4`);
    const small = await convert(large, { resizeToLimit: [32, 32] });
    expect(small.video).toMatchObject({ width: 32, height: 24 });
    expect(await packets(small.bytes, 'a')).toEqual(await packets(large, 'a'));
  });

  test.each(['ts', 'mp4', 'mkv'])(
    "a camera's data between the frames of a .%s is not copied",
    async (container) => {
      const data = 'h264_metadata=sei_user_data=0123456789abcdef0123456789abcdef+GPS48.8577N';
      const source = await clip(`${PICTURE} ${H264} -g 4 -bsf:v ${data} a.${container}`);
      const { bytes } = await convert(source);
      expect(source.toString('latin1')).toContain('48.8577');
      expect(bytes.toString('latin1')).not.toContain('48.8577');
      expect(await pixels(bytes)).toEqual(await pixels(source));
    },
  );

  test('a video whose key frames need the messages between the frames is encoded', async () => {
    const source = await clip(`${PICTURE} ${H264} -x264-params open-gop=1:keyint=4:b-adapt=0 a.mp4`);
    const { bytes, video } = await convert(source);
    expect(video.nb_frames).toBe('10');
    expect(await pixels(bytes)).not.toEqual(await pixels(source));
  });

  test.each([
    [90, 'transpose=cclock'],
    [180, 'hflip,vflip'],
  ])('a video that is turned by %d degrees is upright', async (angle, turn) => {
    const stored = await clip(`-i a.png -vf ${turn} ${H264} a.mp4`, {
      'a.png': await quadrants().png().toBuffer(),
    });
    const source = await clip(`-i stored -c copy -metadata:s:v rotate=${360 - angle} ${TAGS} a.mov`, {
      stored,
    });
    const { variant, video, audio, bytes } = await convert(source);
    expect(await app.blobs.process(variant)).toMatchObject({
      contentType: 'video/mp4',
      width: 80,
      height: 40,
    });
    expect(video).toMatchObject({ width: 80, height: 40 });
    expect(video.side_data_list).toBeUndefined();
    expect(audio).toBeUndefined();
    expect((await firstFrame(bytes)).corners).toEqual(UPRIGHT);
    expect(bytes.toString('latin1')).not.toMatch(/48\.8577|Secret|loci/);
  });

  test.each([
    ['odd sides', '-vf scale=65:49,setsar=1 -c:v ffv1 a.mkv', { width: 64, height: 48 }],
    ['wide pixels', `-vf setsar=2 ${H264} a.mp4`, { width: 128, height: 48 }],
    ['two fields', `-r 25 -flags +ilme+ildct -top 1 ${H264} a.ts`, { field_order: 'progressive' }],
    ['120 frames a second', `-r 120 ${H264} a.mp4`, { avg_frame_rate: '60/1' }],
    ['a side above 4096', '-vf scale=8192:16,setsar=1 -c:v ffv1 a.mkv', { width: 4096, height: 8 }],
  ])('a video with %s gets a form that phones play', async (_name, output, expected) => {
    expect((await convert(await clip(`${PICTURE} ${output}`))).video).toMatchObject({
      ...PLAYS,
      ...expected,
    });
  });

  test('a variable frame rate keeps its timing, and gets no flood of frames', async () => {
    const uneven = '-vf settb=1/1000,setpts=N*37+N*N*7 -vsync 0 -r 1000 -c:v libvpx -live 1 a.webm';
    const { video, duration } = await convert(await clip(`${PICTURE} ${uneven}`));
    expect(Math.abs(duration - 0.95)).toBeLessThan(0.2);
    expect(Number(video.nb_frames)).toBeLessThan(70);
  });

  test.each([
    [
      'PQ',
      't=smpte2084:p=bt2020:m=bt2020nc',
      '-color_trc smpte2084 -color_primaries bt2020 -colorspace bt2020nc',
    ],
    [
      'HLG',
      't=arib-std-b67:p=bt2020:m=bt2020nc',
      '-color_trc arib-std-b67 -color_primaries bt2020 -colorspace bt2020nc',
    ],
    ['BT.601', 't=iec61966-2-1:p=bt709:m=170m', '-colorspace smpte170m'],
  ])('colours in %s are right in BT.709', async (_name, space, tags) => {
    const filters = `format=gbrp,zscale=tin=iec61966-2-1:pin=bt709:${space}:r=tv:npl=203,format=yuv420p10le`;
    const source = await clip(`-i a.png -vf ${filters} ${tags} -c:v ffv1 a.mkv`, {
      'a.png': await flat('rgb(40,180,60)', 64, 64).png().toBuffer(),
    });
    const { video, bytes } = await convert(source);
    expect(video).toMatchObject({ ...PLAYS, color_space: 'bt709', color_transfer: 'bt709' });
    expect(distance([40, 180, 60], (await firstFrame(bytes)).rgba(0.5, 0.5))).toBeLessThan(20);
  });

  test('of several tracks, the default ones are kept', async () => {
    const tracks = '-map 0 -map 1 -map 1 -map 2 -ac:a:1 2 -disposition:a:0 0 -disposition:a:1 default';
    const source = await clip(`${PICTURE} ${TONE} -i a.srt ${tracks} ${H264} -c:a flac a.mkv`, {
      'a.srt': Buffer.from('1\n00:00:00,000 --> 00:00:01,000\nHello\n'),
    });
    const { streams, audio } = await convert(source);
    expect(streams).toHaveLength(2);
    expect(audio.channels).toBe(2);
  });

  test.each([
    ['an MP3 with cover art', `${TONE} -i a.png -map 0 -map 1 -c:v copy -metadata title=Secret a.mp3`],
    ['FLAC in 5.1 at 96 kHz', `${TONE} -ac 6 -ar 96000 a.flac`],
    ['a voice recording in WebM', `${TONE} -c:a libopus -live 1 a.webm`],
    ['a video', `${PICTURE} ${TONE} ${H264} -c:a aac a.mp4`],
  ])('the sound of %s becomes an M4A', async (_name, command) => {
    const source = await clip(command, { 'a.png': await flat('red').png().toBuffer() });
    const { streams, audio, duration, bytes } = await convert(source, { format: 'm4a' });
    expect(streams).toHaveLength(1);
    expect(audio).toMatchObject({ codec_name: 'aac', profile: 'LC' });
    expect(audio.channels).toBeLessThanOrEqual(2);
    expect(Number(audio.sample_rate)).toBeLessThanOrEqual(48_000);
    expect(Math.abs(duration - 1)).toBeLessThan(0.2);
    expect(bytes.toString('latin1')).not.toContain('Secret');
    expect(bytes.indexOf('moov')).toBeLessThan(bytes.indexOf('mdat'));
  });

  test('a video whose frames are cut off is refused', async () => {
    const whole = await clip(`${PICTURE} ${H264} -movflags +faststart a.mp4`);
    await expect(convert(whole.subarray(0, whole.indexOf('mdat') + 4))).rejects.toMatchObject({
      code: 'processing_failed',
    });
  });
});
