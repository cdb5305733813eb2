import { closeSync, open, read } from 'node:fs';

/**
 * The file's bytes, or `undefined` if it cannot be read or is not `size` long.
 * This runs for every small download, so it makes as few trips to the thread pool as it can.
 */
export function readSmallFile(path: string, size: number): Promise<Buffer | undefined> {
  return new Promise((resolve) => {
    open(path, (openError, descriptor) => {
      if (openError) {
        resolve(undefined);
        return;
      }
      const data = Buffer.allocUnsafeSlow(size + 1);
      read(descriptor, data, 0, data.length, 0, (readError, bytesRead) => {
        try {
          closeSync(descriptor); // nothing was written, so it does not wait for the disk
          resolve(!readError && bytesRead === size ? data.subarray(0, size) : undefined);
        } catch {
          resolve(undefined);
        }
      });
    });
  });
}
