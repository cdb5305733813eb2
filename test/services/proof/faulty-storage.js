import { Readable } from 'node:stream';
import { FilesystemStorage } from 'nestjs-activeblob';

/** A real folder whose calls fail now and then. */
export class FaultyStorage extends FilesystemStorage {
  constructor(path, rate, onFault) {
    super({ path });
    this.rate = rate;
    this.onFault = onFault;
  }

  async put(key, object) {
    if (this.strikes('refused write')) throw new Error('Injected: the write was refused');
    await super.put(key, this.strikes('full disk') ? cutByFullDisk(object) : object);
    if (this.strikes('lost answer')) throw new Error('Injected: the answer to a write was lost');
  }

  async get(key, range) {
    if (this.strikes('failed read')) throw new Error('Injected: the read failed');
    return super.get(key, range);
  }

  async delete(key) {
    if (this.strikes('failed delete')) throw new Error('Injected: the delete failed');
    await super.delete(key);
  }

  strikes(fault) {
    if (Math.random() >= this.rate) return false;
    this.onFault(fault);
    return true;
  }
}

/** Half of the bytes reach the disk, and then the write fails as it does when no space is left. */
function cutByFullDisk({ size, contentType, open }) {
  async function* halfThenFull() {
    yield* await open({ start: 0, end: size >> 1 });
    throw Object.assign(new Error('Injected: no space left on device'), { code: 'ENOSPC' });
  }
  return { size, contentType, open: async () => Readable.from(halfThenFull()) };
}
