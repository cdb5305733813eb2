import type { Provider } from '@nestjs/common';
import { Durations } from './av/durations.js';
import { Ffmpeg } from './av/ffmpeg.js';
import { Ffprobe } from './av/ffprobe.js';
import { Programs } from './av/programs.js';
import { Transcoder } from './av/transcoder.js';
import { DecoderQueue } from './decoder-queue.js';
import { Exiftool } from './exiftool/exiftool.js';
import { FfmpegImages } from './image/ffmpeg-images.js';
import { HeicImages } from './image/heic-images.js';
import { IconImages } from './image/icon-images.js';
import { PsdImages } from './image/psd-images.js';
import { ReducedPhotos } from './image/reduced-photos.js';
import { SharpImages } from './image/sharp-images.js';
import { SharpRunner } from './image/sharp-runner.js';
import { SvgImages } from './image/svg-images.js';
import { TaggedColors } from './image/tagged-colors.js';
import { TiffImages } from './image/tiff-images.js';
import { BUILT_IN_PROCESSORS, Processors } from './processors.js';
import { RawImages } from './raw/raw-images.js';
import { Sandbox } from './sandbox/sandbox.js';
import { stripProviders } from './strip/providers.js';

export const processorProviders: Provider[] = [
  ...BUILT_IN_PROCESSORS,
  Processors,
  DecoderQueue,
  Sandbox,
  SharpRunner,
  ReducedPhotos,
  Programs,
  Ffmpeg,
  Ffprobe,
  Durations,
  Transcoder,
  SharpImages,
  FfmpegImages,
  HeicImages,
  IconImages,
  PsdImages,
  RawImages,
  Exiftool,
  ...stripProviders,
  SvgImages,
  TaggedColors,
  TiffImages,
];
