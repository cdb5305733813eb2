import { execFileSync } from 'node:child_process';

/** The processes that run, without those that have ended and wait to be collected. */
export function processes() {
  const output = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' });
  return output
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith('Z'))
    .map(([pid, parent, , ...command]) => ({
      pid: Number(pid),
      parent: Number(parent),
      command: command.join(' '),
    }));
}

/** The ids of an app's sandbox processes. */
export function sandboxes(app = process.pid) {
  const own = processes().filter(({ parent, command }) => parent === app && command.includes('sandbox-main'));
  return own.map(({ pid }) => pid);
}
