import { hash } from 'node:crypto';

/** A file, in a form that is short enough to send to a worker. */
export interface TestFile {
  filename: string;
  size: number;
  fill: string;
  encoding?: 'base64';
}

export const bytesOf = ({ size, fill, encoding }: TestFile) => Buffer.alloc(size, fill, encoding);

/** How the ledger notes an attachment. */
export const entryOf = (filename: string, bytes: Buffer) => `${filename} ${hash('sha256', bytes)}`;
