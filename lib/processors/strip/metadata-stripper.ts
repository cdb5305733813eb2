import { Injectable } from '@nestjs/common';
import { ActiveBlobError, hasCode, messageOf } from '../../common/errors.js';
import type { TempFile } from '../../common/temp-file.js';
import { isRawPhoto } from '../../file-types/formats/raw-photo.js';
import { Programs } from '../av/programs.js';
import { DecoderQueue, type LocalFile } from '../decoder-queue.js';
import { Exiftool } from '../exiftool/exiftool.js';
import { UPLOAD } from '../queue/caller.js';
import { DecoderRun } from '../queue/decoder-run.js';
import { PictureStripper, RAW_NEEDS_METADATA } from './picture-stripper.js';
import { VideoStripper } from './video-stripper.js';

/** Cameras do not write these formats, and they have no place for EXIF or XMP data. */
const WITHOUT_METADATA = /^image\/(?:bmp|vnd\.microsoft\.icon|x-tga|emf|wmf)$/;
/** MXF and RealMedia are videos whose types do not say so. */
const VIDEO = /^video\/|^application\/(?:mxf|vnd\.rn-realmedia)$/;

/** Whether `stripMetadata` looks into files of this type. All others pass unchanged. */
export function isStrippedType(contentType: string): boolean {
  return VIDEO.test(contentType) || (contentType.startsWith('image/') && !WITHOUT_METADATA.test(contentType));
}

/** Removes position, author and camera from pictures and videos, within the limits of the decoders. */
@Injectable()
export class MetadataStripper {
  constructor(
    private readonly queue: DecoderQueue,
    private readonly exiftool: Exiftool,
    private readonly programs: Programs,
    private readonly pictures: PictureStripper,
    private readonly videos: VideoStripper,
  ) {}

  /** Returns what to install, if a tool is missing. */
  async whyUnavailable({ takesVideos }: { takesVideos: boolean }): Promise<string | undefined> {
    const noFile = { path: '(no file)', contentType: '', size: 0 };
    const problem = await this.queue
      .run(noFile, ({ signal }) => this.exiftool.checkVersion(signal))
      .then(() => undefined, messageOf);
    return problem ?? (takesVideos ? this.programs.whyUnavailable : undefined);
  }

  /** Returns the stripped file, which the caller must remove, or `undefined` if there is nothing to remove. */
  async strip(local: LocalFile): Promise<TempFile | undefined> {
    const { contentType } = local;
    if (isRawPhoto(contentType)) throw notStripped(contentType, RAW_NEEDS_METADATA);
    const stripper = VIDEO.test(contentType) ? this.videos : this.pictures;
    try {
      return await this.queue.run(
        local,
        async (file) => {
          const path = await stripper.strip(file);
          if (path === undefined) return undefined;
          const stripped = DecoderRun.of(file.signal).keep(path);
          if (!stripped) throw new Error('the stripped file is missing');
          return stripped;
        },
        UPLOAD,
      );
    } catch (cause) {
      if (!hasCode(cause, 'processing_failed')) throw cause;
      throw notStripped(contentType, cause.message.replace(/^.*? cannot be decoded: /, ''), cause);
    }
  }
}

function notStripped(contentType: string, reason: string, cause?: unknown): ActiveBlobError {
  const message = `The metadata of the file (${contentType}) cannot be removed (stripMetadata): ${reason}`;
  return new ActiveBlobError('processing_failed', message, { cause });
}
