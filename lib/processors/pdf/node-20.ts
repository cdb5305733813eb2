// Polyfills that pdf.js needs on Node 20. Only the sandbox loads this file, so the app's globals do not change.

function supply(target: object, name: string, value: unknown): void {
  if (!(name in target)) Object.defineProperty(target, name, { value, configurable: true, writable: true });
}

supply(Promise, 'withResolvers', (): object => {
  let resolvers = {};
  const promise = new Promise((resolve, reject) => (resolvers = { resolve, reject }));
  return { promise, ...resolvers };
});

// Without it, pages come out blank, with only a warning.
supply(
  ArrayBuffer.prototype,
  'transferToFixedLength',
  function (this: ArrayBuffer, length = this.byteLength) {
    const copy = new Uint8Array(length);
    copy.set(new Uint8Array(this, 0, Math.min(length, this.byteLength)));
    return copy.buffer;
  },
);
