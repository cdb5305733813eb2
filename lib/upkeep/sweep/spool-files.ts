import type { Stats } from 'node:fs';
import { lstat, opendir, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { systemCodeOf } from '../../common/errors.js';
import { isUuid } from '../../common/ids.js';
import { TEMP_PREFIX, WORK_FOLDER_EXTENSION } from '../../common/temp-file.js';
import { inBatches } from '../batches.js';
import { placesOf } from '../copies/places.js';
import type { Run } from '../run.js';
import type { UpkeepSettings } from '../upkeep-settings.js';

const STICKY = 0o1000;

/** Removes the temporary files that killed processes have left. Resolves to their number. */
export async function removeSpoolFiles(
  run: Run,
  settings: UpkeepSettings,
  olderThan: number,
): Promise<number> {
  const places = [...settings.storages.values()].flatMap(placesOf);
  const folders = [settings.tempDir, ...places.flatMap(({ spoolDirectory }) => spoolDirectory ?? [])];
  let count = 0;
  for (const folder of new Set(folders.map((path) => resolve(path)))) {
    count += await removeOldFiles(run, folder, olderThan, (names) => names.filter(isSpoolName));
  }
  return count;
}

/** Removes the files that `pick` selects, if they have not been written for `olderThan` seconds. */
export async function removeOldFiles(
  run: Run,
  folder: string,
  olderThan: number,
  pick: (names: string[]) => string[] | Promise<string[]>,
): Promise<number> {
  const before = Date.now() - olderThan * 1000;
  let count = 0;
  const removeIfOld = async (path: string): Promise<void> => {
    const stats = await lstat(path).catch(ignoreMissing);
    if (!stats?.isFile() && !(stats?.isDirectory() && path.endsWith(WORK_FOLDER_EXTENSION))) return;
    if (stats.mtime.getTime() > before || (await isProtectedByStickyBit(stats, folder))) return;
    if (!run.dryRun) await rm(path, { force: true, recursive: true });
    count++;
  };
  await run.attempt(`folder ${folder}`, async () => {
    for await (const files of inBatches((await opendir(folder).catch(ignoreMissing)) ?? [])) {
      const paths = (await pick(files.map(({ name }) => name))).map((name) => join(folder, name));
      await run.each(paths, (path) => `file ${path}`, removeIfOld);
      run.advance('removing spool files', paths.length);
    }
  });
  return count;
}

/** In a sticky folder such as `/tmp`, only root and the folder's owner may remove the file of another user. */
async function isProtectedByStickyBit(file: Stats, folder: string): Promise<boolean> {
  const user = process.geteuid?.();
  if (!user || user === file.uid) return false;
  const { mode, uid } = await stat(folder);
  return (mode & STICKY) !== 0 && uid !== user;
}

/** The system's temporary folder is shared, so the prefix alone is not enough. */
function isSpoolName(name: string): boolean {
  return name.startsWith(TEMP_PREFIX) && isUuid(name.slice(TEMP_PREFIX.length).split('.')[0]);
}

function ignoreMissing(error: unknown): undefined {
  if (systemCodeOf(error) !== 'ENOENT') throw error;
  return undefined;
}
