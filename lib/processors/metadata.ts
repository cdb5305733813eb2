/* eslint-disable */
// Placeholder until the decoders land: replace this whole file.
export interface ImageMetadata {
  width: number;
  height: number;
}
export interface VideoMetadata {}
export interface AudioMetadata {}
export interface PdfMetadata {}
