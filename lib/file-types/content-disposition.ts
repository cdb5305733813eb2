import formatDisposition from 'content-disposition';
import { safeFilename } from './filename.js';

/**
 * Builds the header's value. It is pure ASCII, because storages sign it and Node sends other characters as
 * Latin-1.
 */
export function contentDisposition(type: 'inline' | 'attachment', filename: string): string {
  const name = safeFilename(filename);
  // Clients parse an escaped quote in different ways, so the fallback name contains no quotes.
  const fallback = name
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^ -~]|"/gu, '_');
  return formatDisposition(name, { type, fallback });
}
