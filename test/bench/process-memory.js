import { mkdir, readFile, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

const read = (path) => readFile(path, 'utf8').catch(() => '');

/** A field of a process's status, or 0 if the process has ended. */
export async function megabytes(pid, field) {
  const [, kibibytes = 0] = new RegExp(`${field}:\\s+(\\d+)`).exec(await read(`/proc/${pid}/status`)) ?? [];
  return (Number(kibibytes) * 1024) / 1e6;
}

/** The resident memory of a process and its children. Pages that they share count once for each. */
export async function treeMegabytes(pid) {
  const children = (await read(`/proc/${pid}/task/${pid}/children`)).match(/\d+/g) ?? [];
  const sizes = await Promise.all([megabytes(pid, 'VmRSS'), ...children.map(treeMegabytes)]);
  return sizes.reduce((sum, size) => sum + size);
}

/** A new memory cgroup below this process's own, so that its limits still hold. Rejects if the machine forbids it. */
export async function createCgroup(bytes) {
  const own = await read('/proc/self/cgroup');
  const [, version1] = /^\d+:memory:(.*)$/m.exec(own) ?? [];
  const parent = version1 ? `/sys/fs/cgroup/memory${version1}` : `/sys/fs/cgroup${/^0::(.*)$/m.exec(own)[1]}`;
  const [limit, peak, events] = version1
    ? ['memory.limit_in_bytes', 'memory.max_usage_in_bytes', 'memory.oom_control']
    : ['memory.max', 'memory.peak', 'memory.events'];
  const folder = join(parent, `activeblob-bench-${process.pid}`);
  await mkdir(folder);
  await writeFile(join(folder, limit), String(bytes), { flag: 'r+' }).catch(async (error) => {
    await rmdir(folder);
    throw error;
  });
  return {
    launcher: ['sh', '-c', 'echo $$ > "$0" && exec "$@"', join(folder, 'cgroup.procs')],
    peakMegabytes: async () => Number(await read(join(folder, peak))) / 1e6,
    kills: async () => Number(/oom_kill (\d+)/.exec(await read(join(folder, events)))?.[1]),
    async remove() {
      // The app's children end a moment after it.
      for (let tries = 0; tries < 50 && (await read(join(folder, 'cgroup.procs'))); tries++)
        await setTimeout(100);
      await rmdir(folder);
    },
  };
}
