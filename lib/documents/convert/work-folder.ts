import { createHash, randomUUID } from 'node:crypto';
import { mkdir, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { TEMP_PREFIX, WORK_FOLDER_EXTENSION } from '../../common/temp-file.js';

/** The settings compare URLs as text, and LibreOffice encodes other characters differently from Node. */
const PLAIN_PATH = /^[\w ./:\\-]+$/;

/** The temporary folder of one conversion. */
export class WorkFolder {
  /** The copy of the document. */
  readonly input: string;
  /** Holds the profile, temporary files and the PDF. Its name is random, so that no relative link can name it. */
  readonly home: string;
  readonly output: string;

  private constructor(readonly path: string) {
    this.input = join(path, 'document');
    this.home = join(path, randomUUID());
    this.output = join(this.home, 'document.pdf');
  }

  static async create(tempDir: string): Promise<WorkFolder> {
    await mkdir(tempDir, { recursive: true });
    const wanted = await realpath(tempDir);
    const parent = PLAIN_PATH.test(wanted) ? wanted : await realpath(tmpdir());
    const folder = new WorkFolder(join(parent, TEMP_PREFIX + randomUUID() + WORK_FOLDER_EXTENSION));
    await mkdir(join(folder.home, 'user'), { recursive: true, mode: 0o700 });
    return folder;
  }

  get homeUrl(): string {
    return pathToFileURL(this.home).href;
  }

  /** Never throws. If it cannot remove the folder, the sweep removes it later. */
  async remove(): Promise<void> {
    const paths = [this.path, ...this.sockets()];
    await Promise.allSettled(paths.map((path) => rm(path, { recursive: true, force: true, maxRetries: 3 })));
  }

  /** A killed LibreOffice leaves a socket in the system's folder, named after a hash of its profile's URL. */
  private sockets(): string[] {
    if (!process.getuid) return [];
    const hash = createHash('md5').update(this.homeUrl, 'utf16le').digest();
    const name = Array.from(hash, (byte) => byte.toString(16)).join('');
    // The name has no user id if the user is not listed in /etc/passwd.
    return [`${process.getuid()}_`, ''].flatMap((user) =>
      ['/tmp', '/var/tmp'].map((folder) => `${folder}/OSL_PIPE_${user}SingleOfficeIPC_${name}`),
    );
  }
}
