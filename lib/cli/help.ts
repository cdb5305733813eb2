import { COMMANDS, type Flag, GLOBAL_FLAGS } from './commands.js';

const NOTES = `A time is 0 or has a unit: 45s, 30m, 12h, 2d. The report goes to stdout, and other output to stderr.
Exit codes: 0 done, 1 done but some items failed, 2 wrong arguments, 3 refused or could not run, 130 interrupted.`;

/** Returns the help of one command, or the general help if no command has this name. */
export function helpOn(name: string): string {
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  const sections = command
    ? [
        `Usage: activeblob ${name} [options]`,
        `${command.help}.`,
        options({ ...command.flags, ...GLOBAL_FLAGS }),
      ]
    : [
        'Usage: activeblob <command> [options]',
        `Commands:\n${table(Object.entries(COMMANDS).map(([name, { help }]) => [name, help]))}`,
        options(GLOBAL_FLAGS),
        "For a command's own options, such as --dry-run: activeblob <command> --help",
      ];
  return [...sections, NOTES].join('\n\n');
}

function options(flags: Record<string, Flag>): string {
  const rows = Object.entries(flags).map(([name, { value, required, help }]): [string, string] => [
    value ? `--${name} <${value}>` : `--${name}`,
    required ? `Required. ${help}` : help,
  ]);
  return `Options:\n${table(rows)}`;
}

function table(rows: [string, string][]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join('\n');
}
