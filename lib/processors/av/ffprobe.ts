import { Injectable } from '@nestjs/common';
import type { BlobFile } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { inputOptions } from './containers.js';
import { movieDuration } from './movie-duration.js';
import { Programs } from './programs.js';

/** The fields of ffprobe's JSON that are read. */
export interface Stream {
  index: number;
  codec_type?: string;
  codec_name?: string;
  width?: number;
  height?: number;
  sample_aspect_ratio?: string;
  avg_frame_rate?: string;
  r_frame_rate?: string;
  field_order?: string;
  color_space?: string;
  color_transfer?: string;
  sample_rate?: string;
  channels?: number;
  duration?: string;
  bit_rate?: string;
  disposition?: { default?: number; attached_pic?: number };
  tags?: { rotate?: string; comment?: string };
  side_data_list?: { rotation?: number }[];
}

export interface Probe {
  streams: Stream[];
  format: { format_name?: string; duration?: string | number; bit_rate?: string };
}

@Injectable()
export class Ffprobe {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly programs: Programs,
  ) {}

  async probe({ path, contentType, size, signal }: BlobFile): Promise<Probe> {
    const input = [...inputOptions(contentType, this.settings.limits.pixels), '-i', `file:${path}`];
    const output = await this.programs.run(
      'ffprobe',
      [...input, '-show_streams', '-show_format', '-of', 'json'],
      signal,
    );
    const { streams = [], format = {} } = JSON.parse(output.toString()) as Partial<Probe>;
    const stated = format.format_name?.startsWith('mov,') ? await movieDuration(path, size) : undefined;
    return { streams, format: { ...format, duration: stated ?? format.duration } };
  }
}
