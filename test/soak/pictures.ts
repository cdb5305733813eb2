import assert from 'node:assert';
import sharp from 'sharp';

const PICTURES_PER_ROUND = 4;

/** A tiny PNG of one colour, by which its variants are recognised. */
export interface Picture {
  colour: number[];
  png: Buffer;
  /** The variants that were found right, in base64. Each is decoded only once. */
  rightVariants: Set<string>;
}

export function picturesOf(round: number): Promise<Picture[]> {
  const pictures = Array.from({ length: PICTURES_PER_ROUND }, async (_, at) => {
    const [r, g, b] = [round % 256, (round >> 8) % 256, at * 60];
    const create = { width: 8, height: 8, channels: 3 as const, background: { r, g, b } };
    return {
      colour: [r, g, b],
      png: await sharp({ create }).png().toBuffer(),
      rightVariants: new Set<string>(),
    };
  });
  return Promise.all(pictures);
}

export async function checkVariant({ colour, rightVariants }: Picture, variant: Buffer) {
  if (rightVariants.has(variant.toString('base64'))) return;
  const pixels = await sharp(variant).removeAlpha().raw().toBuffer();
  const expected = Buffer.alloc(4 * 4 * 3, Buffer.from(colour));
  assert(pixels.equals(expected), `A variant of colour ${colour.join()} has the pixels ${pixels.join()}.`);
  rightVariants.add(variant.toString('base64'));
}
