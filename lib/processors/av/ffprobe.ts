import { Injectable } from '@nestjs/common';
import type { BlobFile } from '../blob-processor.js';
import { ProcessorSettings } from '../processor-settings.js';
import { inputOf } from './containers.js';
import { PACKET_FIELDS, PacketTally } from './packet-tally.js';
import { Programs } from './programs.js';
import { statedDuration } from './stated-duration.js';

/** The fields of ffprobe's JSON that are read. */
export interface Stream {
  index: number;
  codec_type?: string;
  codec_name?: string;
  profile?: string;
  level?: number;
  pix_fmt?: string;
  width?: number;
  height?: number;
  sample_aspect_ratio?: string;
  avg_frame_rate?: string;
  r_frame_rate?: string;
  field_order?: string;
  color_space?: string;
  color_primaries?: string;
  color_transfer?: string;
  sample_rate?: string;
  channels?: number;
  bit_rate?: string | number;
  duration?: string;
  disposition?: { default?: number; attached_pic?: number };
  tags?: { rotate?: string; comment?: string };
  side_data_list?: { rotation?: number; displaymatrix?: string }[];
}

export interface Probe {
  streams: Stream[];
  format: { format_name?: string; start_time?: string; duration?: string; bit_rate?: string | number };
  /** The duration in seconds. It is missing if the file states no reliable one. */
  duration?: number;
}

class OutOfTime extends Error {}

@Injectable()
export class Ffprobe {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly programs: Programs,
  ) {}

  /** Reads the file's headers. */
  async probe(file: BlobFile): Promise<Probe> {
    const { output, log } = await this.programs.runWithLog(
      'ffprobe',
      // ffprobe reports an estimated duration only in a warning.
      ['-v', 'warning', ...(await this.input(file)), '-show_streams', '-show_format', '-of', 'json'],
      file.signal,
    );
    const { streams = [], format = {} } = JSON.parse(output.toString()) as Partial<Probe>;
    return { streams, format, duration: await statedDuration(file, { streams, format }, log) };
  }

  /**
   * Reads every packet of these streams without decoding. It stops after half of the decoder timeout, so that a
   * huge file still gets the rest of its metadata.
   */
  async tally(file: BlobFile, streams: Stream[], clockMayJump: boolean): Promise<PacketTally | undefined> {
    const tally = new PacketTally(
      streams.map(({ index }) => index),
      clockMayJump,
    );
    const listing = ['-show_entries', `packet=${PACKET_FIELDS.join()}`, '-of', 'compact=p=0'];
    const giveUpAt = performance.now() + (this.settings.limits.decoderTimeout * 1000) / 2;
    try {
      await this.programs.stream(
        'ffprobe',
        [...(await this.input(file)), ...listing],
        file.signal,
        (chunk) => {
          if (performance.now() > giveUpAt) throw new OutOfTime();
          tally.write(chunk);
        },
      );
      return tally;
    } catch (error) {
      if (error instanceof OutOfTime) return undefined;
      throw error;
    }
  }

  private async input(file: BlobFile): Promise<string[]> {
    const { url, options } = await inputOf(file, this.settings.limits.pixels);
    return [...options, '-i', url];
  }
}
