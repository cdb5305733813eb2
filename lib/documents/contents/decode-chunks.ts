import { decodeUtf32 } from '../../file-types/formats/text-encoding.js';

type Decode = (chunk: Buffer) => string;

/**
 * Decodes Unicode text in any of its encodings. In a legacy code page only the ASCII characters come out right,
 * which is enough to find rows and cells.
 */
export async function* decodeChunks(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decode: Decode | undefined;
  for await (const chunk of chunks) {
    decode ??= decoderFor(chunk);
    yield decode(chunk);
  }
}

function decoderFor(head: Buffer): Decode {
  const mark = head.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff')
    return (chunk) => decodeUtf32(chunk, mark === 'fffe0000' ? 'LE' : 'BE').replace(/^\ufeff/, '');
  const decoder = new TextDecoder(encodingOf(head, mark));
  return (chunk) => decoder.decode(chunk, { stream: true });
}

function encodingOf(head: Buffer, mark: string): string {
  if (mark.startsWith('fffe')) return 'utf-16le';
  if (mark.startsWith('feff')) return 'utf-16be';
  // Without a byte-order mark, UTF-16 shows in the zero bytes of its ASCII characters: all are on one side.
  const start = head.subarray(0, 1024);
  const zerosAt = (side: number): number => start.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= start.length / 32) return 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}
