import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const checkout = fileURLToPath(new URL('../../..', import.meta.url));
export const tools = join(checkout, 'test/services/tools/node_modules');

/** A folder outside the checkout that finds this package, Vitest and the checkout's packages by name. */
export async function createProject() {
  const parent = await mkdtemp(join(tmpdir(), 'activeblob-project-'));
  const folder = join(parent, 'app');
  await mkdir(join(folder, 'node_modules'), { recursive: true });
  await symlink(join(checkout, 'node_modules'), join(parent, 'node_modules'));
  await symlink(checkout, join(folder, 'node_modules/nestjs-activeblob'));
  await symlink(join(tools, 'vitest'), join(folder, 'node_modules/vitest'));
  return {
    folder,
    /** Resolves to the program's output. */
    run: (program: string, ...args: string[]) =>
      promisify(execFile)(program, args, { cwd: folder }).then(
        ({ stdout }) => stdout,
        (error: unknown) => {
          const { message, stdout } = error as { message: string; stdout: string };
          throw new Error(`${message}\n${stdout}`);
        },
      ),
    remove: () => rm(parent, { recursive: true, force: true }),
  };
}
