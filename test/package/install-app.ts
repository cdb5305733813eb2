import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp } from 'node:fs/promises';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const checkout = fileURLToPath(new URL('../..', import.meta.url));

/** npm scripts put the checkout's own Node, and its tools, ahead of these. */
export const systemPath = process.env.PATH!.split(delimiter).filter((path) => !path.includes('node_modules'));
export const node24Path = [dirname(process.execPath), ...systemPath];

export type Run = (command: string, ...args: string[]) => Promise<string>;

export function runner(cwd: string, env: NodeJS.ProcessEnv): Run {
  return (command, ...args) =>
    promisify(execFile)(command, args, { cwd, env }).then(
      ({ stdout }) => stdout.trim(),
      (error: unknown) => {
        const { message, stdout } = error as { message: string; stdout: string };
        throw new Error(`${message}\n${stdout}`);
      },
    );
}

export const inCheckout = runner(checkout, process.env);

/** Both of these return what a user would give to `npm install`. */
export async function asTarball(scratch: string) {
  const output = await inCheckout('npm', 'pack', '--silent', '--pack-destination', scratch);
  return join(scratch, output);
}

/** A repository of the working files, so that uncommitted changes are tested too. */
export async function asGitUrl(scratch: string) {
  const repository = join(scratch, 'repository');
  const files = await inCheckout('git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0').filter((name) => name && existsSync(join(checkout, name)))) {
    await cp(join(checkout, file), join(repository, file));
  }
  const run = runner(repository, process.env);
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await run('git', 'init');
  await run('git', 'add', '.');
  await run('git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '--message', 'Snapshot');
  return `git+${pathToFileURL(repository).href}`;
}

export async function copyApp(name: string, directory: string) {
  const apps = join(checkout, 'test/package/apps');
  await cp(join(apps, name), directory, { recursive: true });
  await cp(join(apps, 'shared'), join(directory, 'src'), { recursive: true });
}
