/* eslint-disable */
// Placeholder until the decoders land: replace this whole file.
import type { Transform } from './transform.js';
export const resolveFormat = (b: unknown, t: Transform, a?: string) => t;
