import { hash } from 'node:crypto';

/** Excel encrypts a workbook with this password if only its structure is protected. Every reader tries it. */
const BUILT_IN_PASSWORD = Buffer.from('VelvetSweatshop', 'utf16le');
/** The record that describes the encryption. It is among the first three of a workbook ([MS-XLS] 2.4.117). */
const FILE_PASS = 0x2f;
const FIRST_BLOCK = Buffer.alloc(4);

/** Whether an encrypted `Workbook` stream opens without asking for a password. */
export function hasBuiltInPassword(workbook: Buffer): boolean {
  for (let at = 0, records = 0; records < 3 && at + 4 <= workbook.length; records++) {
    const data = workbook.subarray(at + 4, at + 4 + workbook.readUInt16LE(at + 2));
    if (workbook.readUInt16LE(at) === FILE_PASS) {
      const isRc4 = data.length >= 54 && data.readUInt16LE(0) === 1;
      return isRc4 && (data.readUInt16LE(2) === 1 ? opensRc4(data) : opensCryptoApi(data));
    }
    at += 4 + data.length;
  }
  return false;
}

/** [MS-OFFCRYPTO] 2.3.6 */
function opensRc4(filePass: Buffer): boolean {
  const salted = Buffer.concat([digest('md5', BUILT_IN_PASSWORD).subarray(0, 5), filePass.subarray(6, 22)]);
  const base = digest('md5', ...Array<Buffer>(16).fill(salted)).subarray(0, 5);
  return isVerified('md5', digest('md5', base, FIRST_BLOCK), filePass.subarray(22, 54));
}

/** [MS-OFFCRYPTO] 2.3.5 */
function opensCryptoApi(filePass: Buffer): boolean {
  const keyBytes = (filePass.readUInt32LE(30) || 40) / 8;
  const verifier = filePass.subarray(14 + filePass.readUInt32LE(10));
  const base = digest('sha1', verifier.subarray(4, 20), BUILT_IN_PASSWORD);
  // A key of 40 bits is padded with zeros.
  const key = Buffer.alloc(keyBytes === 5 ? 16 : Math.min(keyBytes, 16));
  digest('sha1', base, FIRST_BLOCK).subarray(0, keyBytes).copy(key);
  return isVerified('sha1', key, Buffer.concat([verifier.subarray(20, 36), verifier.subarray(40, 60)]));
}

/** With the right key, `encrypted` holds 16 random bytes and then their hash. */
function isVerified(algorithm: string, key: Buffer, encrypted: Buffer): boolean {
  const plain = rc4(key, encrypted);
  return digest(algorithm, plain.subarray(0, 16)).equals(plain.subarray(16));
}

function digest(algorithm: string, ...parts: Buffer[]): Buffer {
  return hash(algorithm, Buffer.concat(parts), 'buffer');
}

/** Node offers RC4 only if it is started with OpenSSL's legacy provider. */
function rc4(key: Buffer, data: Buffer): Buffer {
  const state = Array.from({ length: 256 }, (_, index) => index);
  const at = (index: number): number => state[index % 256] ?? 0;
  let j = 0;
  const swap = (i: number, step: number): void => {
    j = (j + at(i) + step) % 256;
    [state[i % 256], state[j]] = [at(j), at(i)];
  };
  for (let i = 0; i < 256; i++) swap(i, key[i % key.length] ?? 0);
  j = 0;
  return Buffer.from(
    data.map((byte, index) => {
      swap(index + 1, 0);
      return byte ^ at(at(index + 1) + at(j));
    }),
  );
}
