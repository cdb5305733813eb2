import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { ActiveBlobError, systemCodeOf } from '../../common/errors.js';
import { endWithApp } from '../../processors/children/end-with-app.js';
import { endedBy } from '../../processors/decoder-errors.js';
import { DecoderRun } from '../../processors/queue/decoder-run.js';

/** With this exit code, LibreOffice asks to be started again. It does so once for a new profile. */
const RESTART = 81;
const MAX_STARTS = 3;
/** About what LibreOffice needs for a small document. */
const ESTIMATED_BYTES = 64 * 1024 ** 2;
const HAS_GROUPS = process.platform !== 'win32';

/** Runs LibreOffice within the limits of the decoder run that `signal` belongs to. Resolves to its exit code. */
export async function runOffice(command: string[], home: string, signal: AbortSignal): Promise<number> {
  const run = DecoderRun.of(signal);
  for (let starts = 1; ; starts++) {
    const code = await run.withMemory(ESTIMATED_BYTES, (watch) => runOnce(command, home, signal, watch));
    if (code !== RESTART || starts === MAX_STARTS) return code;
  }
}

async function runOnce(
  [program = '', ...parameters]: string[],
  home: string,
  signal: AbortSignal,
  watch: (child: ChildProcess) => void,
): Promise<number> {
  signal.throwIfAborted();
  // The app's environment may hold secrets, so LibreOffice gets almost none of it.
  const { PATH, SystemRoot } = process.env;
  const env = { PATH, SystemRoot, HOME: home, TMPDIR: home, TMP: home, TEMP: home };
  const child = spawn(program, parameters, {
    cwd: home,
    env,
    stdio: 'ignore',
    detached: HAS_GROUPS,
    windowsHide: true,
  });
  const guarded = endWithApp(child, { group: true });
  watch(child);
  const kill = (): void => killGroup(child);
  signal.addEventListener('abort', kill);
  try {
    await once(child, 'exit');
  } catch (cause) {
    const message = `LibreOffice could not be started: ${String(systemCodeOf(cause))}`;
    throw new ActiveBlobError('decoder_unavailable', message, { cause });
  } finally {
    signal.removeEventListener('abort', kill);
    kill();
    await guarded;
  }
  if (child.exitCode === null) throw endedBy('LibreOffice', String(child.signalCode));
  return child.exitCode;
}

function killGroup(child: ChildProcess): void {
  try {
    if (HAS_GROUPS && child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
    else child.kill('SIGKILL');
  } catch {
    // All processes of the group have ended.
  }
}
