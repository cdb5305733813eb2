import { Injectable } from '@nestjs/common';
import { Attachment } from '../../attachments/attachment.entity.js';
import { BlobReader } from '../../blobs/blob-reader.js';
import { ActiveBlobError } from '../../common/errors.js';
import { FileServer, type Target } from '../file-server.js';
import { entryNames } from './entry-names.js';
import type { ZipEntry } from './zip-stream.js';

/** One statement reads this many blobs. A long list must not fill the pool with statements. */
const FILES_AT_ONCE = 100;

/** Turns files into the entries of an archive. It opens none of them. */
@Injectable()
export class ZipEntries {
  constructor(
    private readonly server: FileServer,
    private readonly reader: BlobReader,
  ) {}

  async of(files: unknown, targetOf: (file: unknown) => Promise<Target>): Promise<ZipEntry[]> {
    if (!Array.isArray(files)) {
      throw new ActiveBlobError(
        'misused',
        'A ZIP archive takes a list of files. If it is a slot, load the slot first.',
      );
    }
    const now = new Date();
    const entries: ZipEntry[] = [];
    for (let start = 0; start < files.length; start += FILES_AT_ONCE) {
      const group: unknown[] = files.slice(start, start + FILES_AT_ONCE);
      const targets = await Promise.all(group.map(targetOf));
      // Missing variants are made one at a time, so that they cannot fill the decoders' queue.
      for (const [index, target] of targets.entries()) {
        const file = group[index];
        entries.push(await this.entryOf(target, (file instanceof Attachment && file.createdAt) || now));
      }
    }
    const names = entryNames(entries.map(({ name }) => name));
    return entries.map((entry, index) => ({ ...entry, name: names[index] ?? entry.name }));
  }

  private entryOf(target: Target, modifiedAt: Date): Promise<ZipEntry> {
    // The object is looked up again, because its blob may move to another storage during a long download.
    const open: ZipEntry['open'] = () => this.server.read(target, (content) => this.reader.stream(content));
    return this.server.read(target, ({ size }, name) => Promise.resolve({ name, size, modifiedAt, open }));
  }
}
