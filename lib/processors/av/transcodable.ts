import type { MediaFormat } from '../../transforms/transform.js';
import { hasDemuxer } from './containers.js';

export interface MediaFacts {
  type: string;
  contentType: string;
  metadata: Readonly<Record<string, unknown>>;
}

/** Why this kind of file cannot be made into the format, if it cannot. A file that is not analysed yet may be. */
export function whyNotTranscodable(
  { type, contentType, metadata }: MediaFacts,
  format: MediaFormat,
): string | undefined {
  const [types, track, content] =
    format === 'mp4' ? [['video'], metadata.video, 'video'] : [['audio', 'video'], metadata.audio, 'sound'];
  if (!types.includes(type) || !hasDemuxer(contentType))
    return `The format ${format} is for ${content}, and cannot be made of this file (${contentType}).`;
  return track === false ? `The format ${format} is for ${content}, and this file has none.` : undefined;
}
