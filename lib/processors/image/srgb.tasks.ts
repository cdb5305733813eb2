import type { Size } from '../../common/size.js';
import { openImage } from '../open-image.js';
import type { ProcessorSettings } from '../processor-settings.js';
import type { ColorTags } from './color-tags.js';
import { sharpInput } from './picture-header.js';
import { toSrgb } from './to-srgb.js';

interface Input {
  image: Uint8Array | string;
  size: Size;
  tags: ColorTags;
  limits: ProcessorSettings['limits'];
}

/** An upright PNG of this size in sRGB. */
export async function convertToSrgb({ image, size, tags, limits }: Input): Promise<Uint8Array> {
  const picture = openImage(await sharpInput(image), limits, { ignoreIcc: true });
  const { depth, hasAlpha } = await picture.metadata();
  const isDeep = depth === 'ushort';
  const data = await picture
    .resize({ ...size, fit: 'fill' })
    .toColourspace(isDeep ? 'rgb16' : 'srgb')
    .ensureAlpha()
    .raw({ depth: isDeep ? 'ushort' : 'uchar' })
    .toBuffer();
  const pixels = isDeep ? new Uint16Array(data.buffer, data.byteOffset, data.length / 2) : data;
  const result = openImage(toSrgb(pixels, tags), limits, { raw: { ...size, channels: 4 } });
  return (hasAlpha ? result : result.removeAlpha()).png({ compressionLevel: 1 }).toBuffer();
}
