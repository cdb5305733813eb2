import { type ChildProcess, spawn } from 'node:child_process';
import { ActiveBlobError, systemCodeOf } from '../../common/errors.js';
import { supervise } from '../../processors/children/supervise.js';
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
  const { code } = await supervise(child, {
    name: 'LibreOffice',
    signal,
    watch,
    notStarted,
    group: HAS_GROUPS,
  });
  return code;
}

function notStarted(cause: unknown): Error {
  const message = `LibreOffice could not be started: ${String(systemCodeOf(cause))}`;
  return new ActiveBlobError('decoder_unavailable', message, { cause });
}
