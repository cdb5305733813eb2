import { expect, test } from '@jest/globals';
import { useApp } from '../../support/app.js';
import { encode, ffmpeg } from '../../support/ffmpeg.js';
import { pictureOf, refusalOf } from '../../support/variants.js';

const app = useApp({ options: { ffmpeg } });
/** Its quiet start takes few bits, so that a guess from the bitrate is far too long. */
const SOUND = "-f lavfi -i anoisesrc=d=6:r=16000:seed=1,volume=0:enable='lt(t,5)'";
const FILM = '-f lavfi -i testsrc2=d=6:s=32x32:r=10';
/** Writes as a recorder does, which cannot go back to the header. */
const LIVE = '-seekable 0';

async function withUnknownDurations(options: string) {
  const data = await encode(`${FILM} ${options}`);
  for (const box of ['mvhd', 'mdhd']) data.writeInt32BE(-1, data.indexOf(box) + 20);
  return data;
}

async function twice(command: string) {
  return Buffer.concat([await encode(command), await encode(command)]);
}

/** 5 s of silence in frames of one byte, then 1 s of speech. */
const amr = () => Buffer.from(`#!AMR\n${'\x7c'.repeat(250)}${`\x3c${'\0'.repeat(31)}`.repeat(50)}`);

test.each<[string, () => Buffer | Promise<Buffer>]>([
  [
    'an MP4 in fragments whose header says "unknown"',
    () => withUnknownDurations('-movflags frag_keyframe+empty_moov a.mp4'),
  ],
  ['a whole MP4 whose header says "unknown"', () => withUnknownDurations('a.mp4')],
  ['AAC in ADTS', () => encode(`${SOUND} -c:a aac -q:a 2 a.aac`)],
  ['an MP3 without a Xing header', () => encode(`${SOUND} -q:a 2 -write_xing 0 a.mp3`)],
  ['AMR with pauses', amr],
  ['a live FLAC', () => encode(`${SOUND} ${LIVE} a.flac`)],
  ['a live WebM', () => encode(`${FILM} -c:v libvpx -live 1 a.webm`)],
  ['a live AVI', () => encode(`${FILM} ${LIVE} a.avi`)],
  ['bare MPEG video', () => encode(`${FILM} -r 25 -f mpeg2video a.m2v`)],
  ['a Matroska file that starts late', () => encode(`${FILM} -output_ts_offset 100 a.mkv`)],
  ['Opus that starts late', () => encode(`${SOUND} -output_ts_offset 100 a.opus`)],
  ['two joined transport streams', () => twice(`${FILM} -t 3 -r 25 a.ts`)],
  ['two joined Ogg files', () => twice(`${SOUND} -t 3 a.ogg`)],
])('%s is measured', async (_name, make) => {
  const { metadata } = await app.blobs.create({ data: await make() });
  expect(metadata.duration).toBeGreaterThan(5.85);
  expect(metadata.duration).toBeLessThan(6.15);
});

test('the bitrate follows from the measured duration', async () => {
  const data = await encode(`${SOUND} -c:a aac -q:a 2 a.aac`);
  const { metadata } = await app.blobs.create({ data });
  expect(Number(metadata.bitrate) / ((data.length * 8) / 6)).toBeCloseTo(1, 1);
});

test('a constant bitrate stays as it is stated', async () => {
  const data = await encode(`${SOUND} -b:a 64k -write_xing 0 a.mp3`);
  expect((await app.blobs.create({ data })).metadata.bitrate).toBe(64_000);
});

test('a picture that stands still in a recording counts', async () => {
  const data = await encode(`${FILM} -frames:v 3 -vf setpts=N*20/TB -vsync vfr -c:v libvpx -live 1 a.webm`);
  expect((await app.blobs.create({ data })).metadata.duration).toBeCloseTo(40, 0);
});

test('a preview goes by the measured duration', async () => {
  const data = await encode(`${FILM} -output_ts_offset 100 a.mkv`);
  expect((await pictureOf(app, data, { time: 5 })).size).toEqual([32, 32]);
  expect((await refusalOf(app, data, { time: 50 })).message).toBe(
    'There is no frame at 50 s: the video is 6 s long.',
  );
});
