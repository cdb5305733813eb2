/* eslint-disable */
// Placeholder until the decoders land: replace this whole file.
export interface Transform {
  resizeToLimit?: [number | null, number | null];
  resizeToFit?: [number | null, number | null];
  resizeToFill?: [number | null, number | null];
  resizeAndPad?: [number | null, number | null];
  crop?: { width: number; height: number };
  rotate?: number;
  format?: string;
}
export const parseTransform = (x: unknown) => x as Transform;
export const transformDigest = (x: Transform) => JSON.stringify(x);
