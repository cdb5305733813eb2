import { posix } from 'node:path';
import { unescape } from 'node:querystring';
import { buffer } from 'node:stream/consumers';
import type { Entry, ZipFile } from 'yauzl';
import { decodeChunks } from './decode-chunks.js';
import type { ReadBudget } from './read-budget.js';
import { visitXml, type XmlVisitor } from './xml.js';

/** What it costs of the budget to list or open an entry. It allows about 60,000 entries. */
const ENTRY_COST = 1024;
/** What it costs to keep an element in memory. */
const ELEMENT_COST = 256;

/** A document that is a ZIP file. Names ignore case, as they do in Office. */
export class ZipPackage {
  private constructor(
    private readonly zip: ZipFile,
    private readonly entries: ReadonlyMap<string, Entry>,
    private readonly budget: ReadBudget,
  ) {}

  /** Calls `use` with the package, and then closes the file. */
  static async open<T>(path: string, budget: ReadBudget, use: (zip: ZipPackage) => Promise<T>): Promise<T> {
    const { default: yauzl } = await import('yauzl');
    // With `decodeStrings`, one unusual name would fail the whole file. Nothing is extracted, so names are safe.
    const zip = await yauzl.openPromise(path, { autoClose: false, decodeStrings: false });
    try {
      budget.expect(zip.entryCount * ENTRY_COST);
      const entries = new Map<string, Entry>();
      for await (const entry of zip.eachEntry()) {
        const { fileNameLength, extraFieldLength, fileCommentLength } = entry;
        budget.spend(ENTRY_COST + fileNameLength + extraFieldLength + fileCommentLength);
        entries.set(keyOf(entry.fileNameRaw.toString()), entry);
      }
      return await use(new ZipPackage(zip, entries, budget));
    } finally {
      await new Promise((resolve) => zip.once('close', resolve).on('error', resolve).close());
    }
  }

  /** The names of all entries, in lower case. */
  get names(): string[] {
    return [...this.entries.keys()];
  }

  get unpackedSize(): number {
    return [...this.entries.values()].reduce((sum, entry) => sum + entry.uncompressedSize, 0);
  }

  has(name: string): boolean {
    return this.find(name) !== undefined;
  }

  isEncrypted(name: string): boolean {
    return this.find(name)?.canDecodeFileData() === false;
  }

  /** Returns `undefined` if the entry is missing or larger than `maxBytes`. */
  async read(name: string, maxBytes: number): Promise<Buffer | undefined> {
    const entry = this.find(name);
    return entry && entry.uncompressedSize <= maxBytes ? buffer(this.chunksOf(entry)) : undefined;
  }

  /** Streams an XML entry through the visitor. A missing entry is like an empty one. */
  async visit(name: string, visitor: XmlVisitor): Promise<void> {
    const entry = this.find(name);
    if (entry) await visitXml(decodeChunks(this.chunksOf(entry)), visitor);
  }

  /** Returns the attributes of each element with this local name. */
  async elements(name: string, element: string): Promise<Record<string, string>[]> {
    const found: Record<string, string>[] = [];
    await this.visit(name, {
      open: (opened, attributes) => {
        if (opened !== element) return;
        this.budget.spend(ELEMENT_COST);
        found.push(attributes);
      },
    });
    return found;
  }

  /** Links are URLs, but some writers escape the entry's name too, or escape neither. */
  private find(name: string): Entry | undefined {
    return this.entries.get(keyOf(name)) ?? this.entries.get(keyOf(unescape(name)));
  }

  /** yauzl fails if an entry is larger than the directory states, so the stated size can be trusted. */
  private async *chunksOf(entry: Entry): AsyncGenerator<Buffer> {
    const { compressedSize, uncompressedSize } = entry;
    this.budget.expect(Math.max(compressedSize, uncompressedSize));
    // An entry may be padded with compressed data that unpacks to nothing.
    this.budget.spend(ENTRY_COST + Math.max(compressedSize - uncompressedSize, 0));
    for await (const chunk of (await this.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
      this.budget.spend(chunk.length);
      yield chunk;
    }
  }
}

/** Returns the name of the entry that a link in the entry `from` points to. */
export function resolveLink(from: string, link: string): string {
  return posix.resolve('/', posix.dirname(from), link.replaceAll('\\', '/').replace(/#.*/s, '')).slice(1);
}

function keyOf(name: string): string {
  return name.replaceAll('\\', '/').replace(/^\//, '').normalize().toLowerCase();
}
