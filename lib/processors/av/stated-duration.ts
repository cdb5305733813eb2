import { withFileBytes } from '../../file-types/file-bytes.js';
import type { BlobFile } from '../blob-processor.js';
import type { Probe } from './ffprobe.js';
import { movieDuration } from './movie-duration.js';

/** ffprobe's warnings for a stream without an index, and for an MP3 that is shorter than its header says. */
const GUESSED = /Estimating duration from bitrate|filesize and duration do not match/;
/** An encoder's delay stays below this many seconds. */
const LATE_START = 0.15;

/**
 * Returns the duration in the file's headers, in seconds, unless it is unknown, estimated or wrong. `log` is
 * ffprobe's log.
 */
export async function statedDuration(
  file: BlobFile,
  { format, streams }: Probe,
  log: string,
): Promise<number | undefined> {
  const name = format.format_name ?? '';
  if (name.startsWith('mov,')) return movieDuration(file.path, file.size);
  if (GUESSED.test(log) || (name === 'avi' && (await isUnfinishedAvi(file)))) return undefined;
  // If a file starts late, some formats state its length and others state its end time.
  if (Number(format.start_time) > LATE_START && name !== 'mpeg' && name !== 'mpegts') return undefined;
  return [format, ...streams].map(({ duration }) => Number(duration)).find((seconds) => seconds > 0);
}

/** A writer that was stopped, or that wrote to a pipe, leaves placeholders for the size and the number of frames. */
async function isUnfinishedAvi(file: BlobFile): Promise<boolean> {
  const size = (await withFileBytes(file, (bytes) => bytes.read(4, 4))).readUInt32LE();
  return size === 0 || size > file.size;
}
