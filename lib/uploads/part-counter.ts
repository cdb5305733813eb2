/** Counts the parts that a multipart body opens, since busboy skips without a word those that it cannot name. */
export class PartCounter {
  count = 0;
  private readonly opening: Buffer;
  /** The last bytes seen, too few to hold an opening. A body's first has no line break before it. */
  private tail = Buffer.from('\r\n');

  constructor(contentType = '') {
    const [, quoted, bare = ''] = /;\s*boundary=(?:"([^"]*)"|([^\s;]*))/i.exec(contentType) ?? [];
    this.opening = Buffer.from(`\r\n--${quoted ?? bare}\r\n`);
  }

  add(chunk: Buffer): void {
    const reach = this.opening.length - 1;
    this.search(Buffer.concat([this.tail, chunk.subarray(0, reach)]));
    this.search(chunk);
    this.tail = Buffer.concat([this.tail, chunk.subarray(-reach)]).subarray(-reach);
  }

  private search(bytes: Buffer): void {
    for (let at = bytes.indexOf(this.opening); at >= 0; at = bytes.indexOf(this.opening, at + 1))
      this.count += 1;
  }
}
