import { close, open, read } from 'node:fs';

/**
 * The file's bytes, or `undefined` if it cannot be read or is not `size` long.
 * Callbacks, and no `stat`: this runs for every small download.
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
        close(descriptor, () => undefined);
        resolve(!readError && bytesRead === size ? data.subarray(0, size) : undefined);
      });
    });
  });
}
