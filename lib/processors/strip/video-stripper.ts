import { stat } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { ActiveBlobError } from '../../common/errors.js';
import { inputOf } from '../av/containers.js';
import { Ffprobe, type Probe, type Stream } from '../av/ffprobe.js';
import { Programs } from '../av/programs.js';
import { videoMetadata, videoStream } from '../av/streams.js';
import type { BlobFile } from '../blob-processor.js';
import { Exiftool } from '../exiftool/exiftool.js';
import { ProcessorSettings } from '../processor-settings.js';
import { DecoderRun } from '../queue/decoder-run.js';
import { findEmbedded } from './embedded-data.js';
import { ALL_TAGS, checkNoneLeft, privateTags } from './private-tags.js';

const INDEX_FIRST = ['-movflags', '+faststart'];
/** QuickTime's muxer takes the codecs that cameras put into an MP4 against its rules, such as PCM sound. */
const asQuickTime = (brand: string): string[] => ['-f', 'mov', '-brand', brand, ...INDEX_FIRST];

/** The ways to write each type, in the order in which they are tried. */
const MUXERS: Record<string, string[][] | undefined> = {
  'video/mp4': [['-f', 'mp4', ...INDEX_FIRST], asQuickTime('mp42')],
  'video/quicktime': [['-f', 'mov', ...INDEX_FIRST]],
  'video/3gpp': [['-f', '3gp', ...INDEX_FIRST], asQuickTime('3gp4')],
  'video/3gpp2': [['-f', '3g2', ...INDEX_FIRST], asQuickTime('3g2a')],
  // Browsers record H.264 into WebM, which only Matroska's muxer takes.
  'video/webm': [
    ['-f', 'webm'],
    ['-f', 'matroska'],
  ],
  'video/x-matroska': [['-f', 'matroska']],
  'video/x-msvideo': [['-f', 'avi']],
  'video/x-ms-wmv': [['-f', 'asf']],
  'video/x-flv': [['-f', 'flv']],
  'video/mp2t': [['-f', 'mpegts']],
  'video/mpeg': [['-f', 'vob']],
  'video/ogg': [['-f', 'ogg']],
};

/** The tags of a track that change how it plays. */
const KEPT_TAGS = /^(?:language|alpha_mode|stereo_mode)$/i;
/** The tags that ffmpeg writes by itself. */
const MUXER_TAGS =
  /^(?:major_brand|minor_version|compatible_brands|encoder|duration|handler_name|vendor_id|rotate)$/i;
/** A second remux changes a few numbers in the headers, but hardly their size. */
const MAX_REMUX_GROWTH = 16;
/** These formats have packets of a fixed size, so their size does not show whether a remux has removed anything. */
const PADDED_TYPES = ['video/mp2t', 'video/mpeg'];
const H264_MESSAGES = 6;

/** Removes the metadata of videos by copying their picture and sound into a new container, without encoding them. */
@Injectable()
export class VideoStripper {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly programs: Programs,
    private readonly ffprobe: Ffprobe,
    private readonly exiftool: Exiftool,
  ) {}

  /** Returns the path of the stripped file, or `undefined` if the file has been stripped before. */
  async strip(file: BlobFile): Promise<string | undefined> {
    const muxers = MUXERS[file.contentType];
    if (!muxers) throw new Error('this format cannot be written');
    const before = await this.ffprobe.probe(file);
    const tracks = keptTracks(before);
    const hasCameraData = (await findEmbedded(file, ['camera data in its frames'])).length > 0;
    const options = tracks.flatMap((track, index) => trackOptions(track, index, hasCameraData));
    const output = await this.remux(file, options, muxers);

    const after = await this.ffprobe.probe(output);
    const mayBeStripped =
      !PADDED_TYPES.includes(file.contentType) &&
      Math.abs(output.size - file.size) <= MAX_REMUX_GROWTH &&
      tagTextOf(before) === tagTextOf(after);
    if (mayBeStripped && (await this.leftovers(file, before)).length === 0) return undefined;
    checkNoneLeft(await this.leftovers(output, after));
    checkVideoStayed({ ...before, streams: tracks }, after);
    return output.path;
  }

  private async remux(file: BlobFile, trackOptions: string[], muxers: string[][]): Promise<BlobFile> {
    const { url, options } = await inputOf(file, this.settings.limits.pixels);
    const path = await DecoderRun.of(file.signal).tempFile();
    const parameters = [
      // MPEG and AVI files leave out timestamps that a muxer needs.
      ...['-y', ...options, '-fflags', '+genpts', '-i', url],
      ...['-c', 'copy', '-map_metadata', '-1', '-map_chapters', '-1', ...trackOptions],
      // `bitexact` leaves out random ids and ffmpeg's version. `experimental` keeps Dolby Vision and 360° data.
      ...['-fflags', '+bitexact', '-strict', 'experimental'],
    ];
    let firstError: unknown;
    for (const muxer of muxers) {
      try {
        await this.programs.run('ffmpeg', [...parameters, ...muxer, `file:${path}`], file.signal);
        return { ...file, path, size: (await stat(path)).size };
      } catch (error) {
        if (error instanceof ActiveBlobError) throw error;
        firstError ??= error;
      }
    }
    throw firstError;
  }

  private async leftovers(file: BlobFile, { format, streams }: Probe): Promise<string[]> {
    const tags = [format, ...streams].flatMap((part) => Object.keys(tagsOf(part)));
    return [
      ...(streams.every(isPictureOrSound) ? [] : ['a track that is neither picture nor sound']),
      ...tags.filter((name) => !KEPT_TAGS.test(name) && !MUXER_TAGS.test(name)),
      ...privateTags(await this.exiftool.read(file, ALL_TAGS)),
      ...(await findEmbedded(file, ['camera data in its frames', 'a picture with EXIF data'])),
    ];
  }
}

/** Subtitles are left out too, because drones and dashcams write their position as subtitles. */
function isPictureOrSound({ codec_type: type, disposition }: Stream): boolean {
  return type === 'audio' || (type === 'video' && !disposition?.attached_pic);
}

/** ffmpeg cannot copy a codec that it does not know, such as the spatial sound that an iPhone adds to its stereo. */
function keptTracks({ streams }: Probe): Stream[] {
  const all = streams.filter(isPictureOrSound);
  const known = all.filter(
    ({ codec_name: codec }) => codec !== undefined && !/^(?:none|unknown|apple_apac)$/.test(codec),
  );
  const lost = all.find((track) => !known.some((other) => other.codec_type === track.codec_type));
  if (lost) throw new Error(`ffmpeg does not know the codec of its ${String(lost.codec_type)}`);
  if (known.length === 0) throw new Error('it has neither sound nor video');
  return known;
}

function trackOptions(track: Stream, index: number, hasCameraData: boolean): string[] {
  const tags = Object.entries(tagsOf(track)).filter(
    ([name, value]) => KEPT_TAGS.test(name) && /^\w{1,20}$/.test(value),
  );
  const dropsMessages = hasCameraData && track.codec_name === 'h264';
  return [
    ...['-map', `0:${track.index}`],
    ...tags.flatMap(([name, value]) => [`-metadata:s:${index}`, `${name}=${value}`]),
    ...(dropsMessages ? [`-bsf:${index}`, `filter_units=remove_types=${H264_MESSAGES}`] : []),
  ];
}

function tagsOf(part: object): Record<string, string> {
  return (part as { tags?: Record<string, string> }).tags ?? {};
}

function tagTextOf({ format, streams }: Probe): string {
  return JSON.stringify([format, ...streams].map((part) => ({ ...tagsOf(part), DURATION: undefined })));
}

/** ffmpeg reports success also when it could read only a part of the input. */
function checkVideoStayed(before: Probe, after: Probe): void {
  if (after.streams.length !== before.streams.length) throw new Error('it would lose a track');
  const [source, copy] = [videoStream(before), videoStream(after)];
  if (!source || !copy) return;
  if (videoMetadata(before, source).angle !== videoMetadata(after, copy).angle)
    throw new Error('it would lose its rotation');
  // Only MP4 and QuickTime have an index, which states each track's true length.
  const isIndexed = before.format.format_name?.startsWith('mov');
  if (isIndexed && Number(copy.duration) < 0.9 * Number(source.duration) - 1)
    throw new Error('it is cut short');
}
