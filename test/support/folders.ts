import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';

/** An empty folder, which is removed after the file's tests. */
export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'activeblob-test-'));
  afterAll(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

/** Returns a function that makes such folders. */
export function useFolders() {
  const root = useFolder();
  return () => mkdtempSync(join(root, 'folder-'));
}
