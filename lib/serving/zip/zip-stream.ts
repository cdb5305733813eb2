import { finished, Readable } from 'node:stream';
import { ZipFile } from 'yazl';
import { storageFailed } from '../../storage/storage-errors.js';

/** A regular file that its owner may write and everyone may read. */
const FILE_MODE = 0o100644;
/** The most bytes that an entry takes in the archive's directory, apart from its name. */
const DIRECTORY_RECORD_BYTES = 83;

export interface ZipEntry {
  name: string;
  size: number;
  modifiedAt: Date;
  open(): Promise<Readable>;
}

/**
 * A ZIP archive without compression, so its size is known in advance. It opens nothing until it is read, and then one
 * entry at a time. If an entry fails, the stream fails before the archive's directory, which readers need.
 */
export class ZipStream extends Readable {
  readonly size: number;
  private readonly output: Readable;
  private source?: Readable;
  private onFirstRead?: () => void;

  constructor(entries: readonly ZipEntry[]) {
    super();
    const firstRead = new Promise<void>((resolve) => (this.onFirstRead = resolve));
    const zip = new ZipFile().on('error', (error) => this.fail(error));
    for (const entry of entries) {
      const options = { size: entry.size, mtime: entry.modifiedAt, mode: FILE_MODE, compress: false };
      zip.addReadStreamLazy(entry.name, options, (write) => {
        firstRead
          .then(() => this.open(entry, (source) => write(null, source)))
          .catch((error: unknown) => this.fail(error));
      });
    }

    let size = 0;
    // yazl calls back at once, because it knows the size of every entry.
    zip.end(
      { forceZip64Format: hasLargeDirectory(entries), comment: '' },
      (total?: number) => (size = Number(total)),
    );
    this.size = size;

    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it is a PassThrough, which yazl's types do not say
    this.output = (zip.outputStream as Readable).pause();
    this.output.on('data', (chunk) => {
      if (!this.push(chunk)) this.output.pause();
    });
    this.output.on('end', () => this.push(null));
  }

  override _read(): void {
    this.onFirstRead?.();
    this.output.resume();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.source?.destroy();
    this.output.destroy();
    done(error);
  }

  private async open(entry: ZipEntry, write: (source: Readable) => void): Promise<void> {
    this.source = this.destroyed ? undefined : await entry.open();
    if (!this.source || this.destroyed) {
      this.source?.destroy();
      return;
    }
    // yazl neither watches a source for errors nor closes it.
    finished(this.source, (error) => error && this.fail(error));
    write(this.source);
  }

  private fail(error: unknown): void {
    this.destroy(storageFailed('read a file for a ZIP archive', error));
  }
}

/**
 * yazl 3.3 counts the ZIP64 end records in the size once the directory has 64 KiB, but it writes them only from 4 GiB
 * on. Asking for them makes the size right.
 */
function hasLargeDirectory(entries: readonly ZipEntry[]): boolean {
  return (
    entries.reduce((bytes, { name }) => bytes + DIRECTORY_RECORD_BYTES + Buffer.byteLength(name), 0) >= 0xffff
  );
}
