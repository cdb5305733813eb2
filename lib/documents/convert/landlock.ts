import { spawnSync } from 'node:child_process';

/** The number of the system call `prctl`. Landlock's own calls have the same numbers on all processors. */
const PRCTL: Partial<Record<string, number>> = { x64: 157, arm64: 167 };

/** Rights, from linux/landlock.h. */
const READ_AND_EXECUTE = 0xd;
const READ_AND_WRITE_FILE = 0x6;
const MAKE_AND_REMOVE_SOCKET = 0x220;
const ALL_RIGHTS = 0x1fff;

/** Programs, fonts and language data. All of /usr would be too much, since apps often live in /usr/src. */
const SYSTEM_PATHS = [
  ...['/lib', '/lib64', '/usr/lib', '/usr/lib64', '/nix/store', '/dev/urandom', '/sys/devices/system/cpu'],
  ...['/etc/fonts', '/etc/ld.so.cache', '/etc/libreoffice', '/etc/localtime', '/etc/passwd'],
  ...['/var/cache/fontconfig', '/var/lib/libreoffice', '/usr/local/share/fonts'],
  ...['fonts', 'fontconfig', 'hyphen', 'icu', 'liblangtag', 'libreoffice', 'zoneinfo'].map(
    (name) => `/usr/share/${name}`,
  ),
  ...['/usr/share/libexttextcat', '/usr/share/libnumbertext'],
];

/**
 * Node cannot make system calls, but Perl can, and Debian and Ubuntu always have it. The arguments are the number of
 * `prctl`, pairs of rights and a path, `--`, and the command. From its version 4, Landlock also forbids TCP.
 */
const SCRIPT = String.raw`
  my ($create_ruleset, $add_rule, $restrict_self, $prctl) = (444, 445, 446, 0 + shift);
  my ($o_path, $no_new_privs, $file_rights, $tcp_rights) = (010000000, 38, 7, 3);
  my $version = syscall($create_ruleset, 0, 0, 1);
  my $handled = pack('QQ', ${ALL_RIGHTS}, $version >= 4 ? $tcp_rights : 0);
  my $ruleset = syscall($create_ruleset, $handled, length $handled, 0);
  $ruleset >= 0 or die "Landlock: $!\n";
  while ((my $rights = shift) ne '--') {
    sysopen(my $handle, shift, $o_path) or next;
    my $rule = pack('Ql', -d $handle ? $rights : $rights & $file_rights, fileno $handle);
    syscall($add_rule, $ruleset, 1, $rule, 0) == 0 or die "Landlock: $!\n";
  }
  syscall($prctl, $no_new_privs, 1, 0, 0, 0) == 0 or die "Landlock: $!\n";
  syscall($restrict_self, $ruleset, 0) == 0 or die "Landlock: $!\n";
  exit 0 unless @ARGV;
  exec { $ARGV[0] } @ARGV or die "$!\n";
`;

/** Has Linux hide all files from LibreOffice, except its own and one folder. This needs no privileges. */
export class Landlock {
  private constructor(
    private readonly perl: string,
    private readonly installFolder: string,
  ) {}

  /** Returns nothing if this system cannot use Landlock. */
  static find(perl: string | undefined, installFolder: string): Landlock | undefined {
    if (process.platform !== 'linux' || !perl || !PRCTL[process.arch]) return undefined;
    const trial = spawnSync(perl, scriptArguments([], []), { env: {}, stdio: 'ignore', timeout: 10_000 });
    return trial.status === 0 ? new Landlock(perl, installFolder) : undefined;
  }

  /** The process of the returned command becomes that of `command`, with the same id. */
  wrap(command: string[], workFolder: string): string[] {
    const rules: Rule[] = [
      ...[...SYSTEM_PATHS, this.installFolder].map((path): Rule => [READ_AND_EXECUTE, path]),
      [READ_AND_WRITE_FILE, '/dev/null'],
      // LibreOffice does not start without its socket in one of these folders.
      [MAKE_AND_REMOVE_SOCKET, '/tmp'],
      [MAKE_AND_REMOVE_SOCKET, '/var/tmp'],
      [ALL_RIGHTS, workFolder],
    ];
    return [this.perl, ...scriptArguments(rules, command)];
  }
}

type Rule = [rights: number, path: string];

function scriptArguments(rules: Rule[], command: string[]): string[] {
  return ['-e', SCRIPT, String(PRCTL[process.arch]), ...rules.flat().map(String), '--', ...command];
}
