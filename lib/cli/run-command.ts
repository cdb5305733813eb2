import { ActiveBlobError, messageOf } from '../common/errors.js';
import type { Invocation } from './arguments.js';
import { loadApp } from './load-app.js';
import { EXIT, type Outcome } from './outcome.js';
import { formatReport, progressPrinter } from './output.js';

export async function runCommand(invocation: Invocation): Promise<Outcome> {
  const interruption = new AbortController();
  try {
    return await runInApp(invocation, interruption);
  } catch (error) {
    const { aborted } = interruption.signal;
    const message = aborted ? 'Interrupted. Run the command again to continue.' : messageOf(error);
    const code = error instanceof ActiveBlobError ? error.code : undefined;
    console.error(`activeblob: ${message}`);
    return {
      exitCode: aborted ? EXIT.interrupted : EXIT.couldNotRun,
      output: invocation.json ? JSON.stringify({ error: { code, message } }, null, 2) : undefined,
    };
  }
}

async function runInApp(invocation: Invocation, interruption: AbortController): Promise<Outcome> {
  const { command, options, json, quiet } = invocation;
  const { app, blobs } = await loadApp(invocation);
  // Each signal is handled only once, so a second signal ends the process immediately.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interruption.abort());
  try {
    const onProgress = quiet ? undefined : progressPrinter();
    const report = await command.run(blobs, { ...options, onProgress, signal: interruption.signal });
    return {
      exitCode: 'failed' in report && report.failed > 0 ? EXIT.someFailed : EXIT.done,
      output: json ? JSON.stringify(report, null, 2) : formatReport(report),
    };
  } finally {
    await app
      .close()
      .catch((error: unknown) => console.error(`warning: The app did not close: ${messageOf(error)}`));
  }
}
