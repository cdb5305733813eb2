import type { AudioMetadata, ImageMetadata, PdfMetadata, VideoMetadata } from '../processors/metadata.js';

/**
 * The metadata of each blob type. Add your own by declaration merging:
 *
 * ```ts
 * declare module 'nestjs-activeblob' {
 *   interface BlobTypes { model: { triangles: number } }
 * }
 * ```
 */
export interface BlobTypes {
  image: ImageMetadata;
  video: VideoMetadata;
  audio: AudioMetadata;
  pdf: PdfMetadata;
  file: Record<string, never>;
}
