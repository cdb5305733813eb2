import type { ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';

const MIB = 1024 ** 2;
const CHECK_EVERY_MS = 20;
/**
 * Node and a decoder's code use up to this much memory without any picture. It does not count towards the
 * limit.
 */
const PROGRAM_BYTES = 96 * MIB;
/** A reused process may grow by this much before its memory counts towards the limit. */
const SPARE_BYTES = 32 * MIB;

/** The process's private memory. It is available only on Linux. */
export function memoryOf({ pid }: ChildProcess): number | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    // The read is synchronous because sharp may keep libuv's threads busy. Reading /proc does not wait for a
    // disk.
    const kibibytes = /^RssAnon:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1];
    return kibibytes === undefined ? undefined : Number(kibibytes) * 1024;
  } catch {
    return undefined;
  }
}

/** Reports what the child's work uses, until the returned function is called. */
export function watchMemory(child: ChildProcess, report: (bytes: number) => void): () => void {
  const before = memoryOf(child);
  if (before === undefined) return () => undefined;
  const uncounted = Math.max(PROGRAM_BYTES, before + SPARE_BYTES);
  const timer = setInterval(() => report((memoryOf(child) ?? 0) - uncounted), CHECK_EVERY_MS);
  return () => clearInterval(timer);
}
