#!/usr/bin/env node
import { type Invocation, parseArguments } from './arguments.js';
import { helpOn } from './help.js';
import { EXIT, type Outcome } from './outcome.js';

async function main(args: string[]): Promise<Outcome> {
  let invocation: Invocation | { helpOn: string };
  try {
    invocation = parseArguments(args);
  } catch (error) {
    console.error(`activeblob: ${(error as Error).message}\nSee: activeblob --help`);
    return { exitCode: EXIT.wrongArguments };
  }
  if ('helpOn' in invocation) return { exitCode: EXIT.done, output: helpOn(invocation.helpOn) };
  // This import comes late, so that --help does not wait for Nest and MikroORM to load.
  const { runCommand } = await import('./run-command.js');
  return runCommand(invocation);
}

// Whatever the app prints must not get into the report.
const writeReport = process.stdout.write.bind(process.stdout);
process.stdout.write = process.stderr.write.bind(process.stderr);

/**
 * Without this handler, a crash of the app would exit with 1 and its `process.exit()` with 0. Both codes mean "done".
 */
function endedEarly(): void {
  console.error('activeblob: The process ended before the command was done.');
  process.exitCode = EXIT.couldNotRun;
}

process.on('exit', endedEarly);
const { exitCode, output } = await main(process.argv.slice(2));
process.off('exit', endedEarly);
// The app may have timers or sockets of its own that would keep the process alive.
process.stderr.write('', () =>
  writeReport(output === undefined ? '' : `${output}\n`, () => process.exit(exitCode)),
);
