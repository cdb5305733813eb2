export const PACKET_FIELDS = ['stream_index', 'pts_time', 'dts_time', 'duration_time', 'size'] as const;

/** In seconds. A longer step back means that two recordings were joined. */
const MAX_STEP_BACK = 0.5;
/** In seconds, as in ffmpeg's own `-dts_delta_threshold`. */
const MAX_GAP = 10;

interface Track {
  bytes: number;
  /** The end time of the packets so far, with `shift` applied. */
  end?: number;
  /**
   * The last decoding timestamp, without `shift`. Unlike the presentation timestamp, it normally never
   * decreases.
   */
  decodedAt?: number;
  /** The offset that corrects the timestamps after a jump. */
  shift: number;
}

/** Adds up ffprobe's list of packets as it comes, so that memory does not grow with the file. */
export class PacketTally {
  private readonly tracks: Map<number, Track>;
  private start = Infinity;
  private unfinishedLine = '';

  /**
   * If `clockMayJump` is true, a long gap does not count as playing time. Otherwise the gap is a still picture,
   * and counts.
   */
  constructor(
    streamIndexes: number[],
    private readonly clockMayJump: boolean,
  ) {
    this.tracks = new Map(streamIndexes.map((index) => [index, { bytes: 0, shift: 0 }]));
  }

  /** The seconds from the first packet's start to the last one's end. */
  get duration(): number | undefined {
    const end = Math.max(...Array.from(this.tracks.values(), (track) => track.end ?? -Infinity));
    // Time before zero is the encoder's delay, which is not played.
    const seconds = Math.round((end - Math.max(this.start, 0)) * 1e6) / 1e6;
    return seconds > 0 ? seconds : undefined;
  }

  bytesOf(streamIndex: number): number | undefined {
    return this.tracks.get(streamIndex)?.bytes;
  }

  write(chunk: Buffer): void {
    const lines = (this.unfinishedLine + chunk.toString('latin1')).split('\n');
    this.unfinishedLine = lines.pop() ?? '';
    for (const line of lines) this.add(line);
  }

  private add(line: string): void {
    const track = this.tracks.get(field(line, 'stream_index') ?? -1);
    if (!track) return;
    const decodedAt = field(line, 'dts_time');
    const shownAt = field(line, 'pts_time') ?? decodedAt;
    if (shownAt !== undefined && this.jumps(track, decodedAt)) track.shift = (track.end ?? 0) - shownAt;
    const time = shownAt === undefined ? (track.end ?? 0) : shownAt + track.shift;
    this.start = Math.min(this.start, time);
    track.end = Math.max(track.end ?? -Infinity, time + (field(line, 'duration_time') ?? 0));
    track.decodedAt = decodedAt ?? track.decodedAt;
    track.bytes += field(line, 'size') ?? 0;
  }

  private jumps(track: Track, decodedAt: number | undefined): boolean {
    if (decodedAt === undefined || track.decodedAt === undefined) return false;
    const step = decodedAt - track.decodedAt;
    return step < -MAX_STEP_BACK || (this.clockMayJump && step > MAX_GAP);
  }
}

/** A line is `name=value|name=value`, with `N/A` for what is unknown. */
function field(line: string, name: (typeof PACKET_FIELDS)[number]): number | undefined {
  const at = line.indexOf(`${name}=`);
  const value = at < 0 ? NaN : parseFloat(line.slice(at + name.length + 1));
  return Number.isNaN(value) ? undefined : value;
}
