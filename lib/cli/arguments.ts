import { parseArgs } from 'node:util';
import { type Command, COMMANDS, type Flag, GLOBAL_FLAGS } from './commands.js';

const SECONDS_PER_UNIT: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

export interface Invocation {
  name: string;
  command: Command;
  /** The options to pass to `BlobService`. */
  options: Record<string, unknown>;
  module?: string;
  export?: string;
  json: boolean;
  quiet: boolean;
}

/** Throws an error for the user if the arguments are wrong. `helpOn` is a command's name, or anything else. */
export function parseArguments(args: string[]): Invocation | { helpOn: string } {
  const everyFlag = [GLOBAL_FLAGS, ...Object.values(COMMANDS).map(({ flags }) => flags)].flatMap((flags) =>
    Object.entries(flags),
  );
  const { values, positionals } = parseArgs({
    args: args.map((argument) => (argument === '-h' ? '--help' : argument)),
    allowPositionals: true,
    options: Object.fromEntries(
      everyFlag.map(([flag, { value }]) => [flag, { type: value ? 'string' : 'boolean' } as const]),
    ),
  });
  const name = positionals.join(' ');
  if (values.help) return { helpOn: name };
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (!command) {
    const problem = name ? `There is no command "${name}"` : 'A command is missing';
    throw new Error(`${problem}. Use one of: ${Object.keys(COMMANDS).join(', ')}.`);
  }
  const foreign = Object.keys(values).find((flag) => !(flag in command.flags || flag in GLOBAL_FLAGS));
  if (foreign) throw new Error(`"${name}" takes no --${foreign}.`);

  const options = Object.entries(command.flags).map(([flag, rules]): [string, unknown] => [
    flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()),
    valueOf(flag, rules, values[flag]),
  ]);
  return {
    name,
    command,
    options: Object.fromEntries(options),
    module: values.module as string | undefined,
    export: values.export as string | undefined,
    json: values.json === true,
    quiet: values.quiet === true,
  };
}

function valueOf(flag: string, { value, required, mayBeEmpty }: Flag, given: unknown): unknown {
  if ((given === '' && !mayBeEmpty) || (given === undefined && required))
    throw new Error(`--${flag} <${value ?? ''}> is missing.`);
  if (value !== 'time' || typeof given !== 'string') return given;
  if (given === '0') return 0;
  // A number without a unit is refused, because a user who types 7 may mean days and must not get seconds.
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(given) ?? [];
  const seconds = SECONDS_PER_UNIT[unit];
  if (seconds === undefined) throw new Error(`--${flag} is wrong: use a time such as 45s, 30m, 12h or 2d.`);
  return Number(amount) * seconds;
}
