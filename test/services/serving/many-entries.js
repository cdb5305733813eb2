// Writes an archive of `count` files to `path`, and prints the size that it announced.
import { createWriteStream } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { entryNames } from '#lib/serving/zip/entry-names.js';
import { ZipStream } from '#lib/serving/zip/zip-stream.js';

const [path, count] = process.argv.slice(2);
const modifiedAt = new Date();
const open = async () => Readable.from([Buffer.from('a')]);
const names = entryNames(Array(Number(count)).fill('a.txt'));
const zip = new ZipStream(names.map((name) => ({ name, size: 1, modifiedAt, open })));
await pipeline(zip, createWriteStream(path));
console.log(zip.size);
