import formatDisposition from 'content-disposition';
import { safeFilename } from './filename.js';

/** The header's value, in pure ASCII: storages sign it, and Node would send anything else as Latin-1. */
export function contentDisposition(type: 'inline' | 'attachment', filename: string): string {
  const name = safeFilename(filename);
  // Clients disagree on an escaped quote, so the fallback has none.
  const fallback = name
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^ -~]|"/gu, '_');
  return formatDisposition(name, { type, fallback });
}
