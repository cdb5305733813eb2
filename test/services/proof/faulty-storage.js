import { Readable } from 'node:stream';

/** Makes the calls of a real storage fail whenever `strikes(fault)` says so. */
export function withFaults(storage, strikes) {
  const [put, get, remove] = [storage.put, storage.get, storage.delete].map((call) => call.bind(storage));
  return Object.assign(storage, {
    async put(key, object) {
      if (strikes('refused write')) throw new Error('Injected: the write was refused');
      await put(key, strikes('full disk') ? cutByFullDisk(object) : object);
      if (strikes('lost answer')) throw new Error('Injected: the answer to a write was lost');
    },
    async get(key, range) {
      if (strikes('failed read')) throw new Error('Injected: the read failed');
      return get(key, range);
    },
    async delete(key) {
      if (strikes('failed delete')) throw new Error('Injected: the delete failed');
      await remove(key);
    },
  });
}

/** Half of the bytes reach the storage, and then the write fails as it does when no space is left. */
function cutByFullDisk({ size, contentType, open }) {
  async function* halfThenFull() {
    yield* await open({ start: 0, end: size >> 1 });
    throw Object.assign(new Error('Injected: no space left on device'), { code: 'ENOSPC' });
  }
  return { size, contentType, open: async () => Readable.from(halfThenFull()) };
}
