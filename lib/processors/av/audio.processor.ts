import { ActiveBlobError } from '../../common/errors.js';
import {
  type BlobFile,
  BlobProcessor,
  type Preview,
  type PreviewOptions,
  type Processor,
} from '../blob-processor.js';
import type { AudioMetadata } from '../metadata.js';
import { hasDemuxer } from './containers.js';
import { Durations } from './durations.js';
import { Ffmpeg } from './ffmpeg.js';
import { Ffprobe } from './ffprobe.js';
import { Programs } from './programs.js';
import { audioMetadata, coverStream } from './streams.js';

const NO_COVER = 'The file has no cover art.';

@BlobProcessor({ type: 'audio', contentTypes: ['audio/*'] })
export class AudioProcessor implements Processor {
  constructor(
    private readonly programs: Programs,
    private readonly ffprobe: Ffprobe,
    private readonly durations: Durations,
    private readonly ffmpeg: Ffmpeg,
  ) {}

  async analyze(file: BlobFile): Promise<Partial<AudioMetadata>> {
    return hasDemuxer(file.contentType) ? audioMetadata(await this.durations.probe(file)) : {};
  }

  canPreview({ metadata }: { metadata: Partial<AudioMetadata> }): true | string {
    return this.programs.whyUnavailable ?? metadata.coverArt ?? NO_COVER;
  }

  async preview(file: BlobFile, { scaleFor }: PreviewOptions): Promise<Preview> {
    const cover = coverStream(await this.ffprobe.probe(file));
    if (!cover) throw new ActiveBlobError('not_representable', NO_COVER);
    return this.ffmpeg.picture(file, cover, scaleFor);
  }
}
