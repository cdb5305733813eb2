import { createRequire } from 'node:module';
import sharp, { type Sharp } from 'sharp';
import type { Size } from '../../common/size.js';

// The numbers and layouts are those of libheif's C API (heif_image.h and heif_tiling.h).
const [COLORSPACE_RGB, CHROMA_RGB, CHROMA_RGBA, CHANNEL_INTERLEAVED] = [1, 10, 11, 10];
const SCRATCH_BYTES = 256;
/** Where a call's error, its result and a row's length are written, within the scratch bytes. */
const [ERROR_AT, STRIDE_AT, RESULT_AT] = [0, 16, 32];

interface Libheif {
  HEAPU8: Uint8Array;
  HEAPU32: Uint32Array;
  HeifDecoder: new () => { decoder: unknown; decode(file: Buffer): HeifImage[] };
  heif_context_free(context: unknown): void;
  _malloc(bytes: number): number;
  _free(pointer: number): void;
  _heif_image_handle_has_alpha_channel(handle: number): number;
  _heif_image_handle_get_image_tiling(error: number, handle: number, turned: 0 | 1, tiling: number): void;
  _heif_image_handle_decode_image_tile(error: number, handle: number, image: number, ...rest: number[]): void;
  _heif_image_get_plane_readonly(image: number, channel: number, stride: number): number;
  _heif_image_get_width(image: number, channel: number): number;
  _heif_image_get_height(image: number, channel: number): number;
  _heif_image_release(image: number): void;
}

interface Tiling {
  columns: number;
  rows: number;
  tile: Size;
  pixels: number;
  startsLower: boolean;
  startsRight: boolean;
}

interface HeifImage {
  handle: { $$: { ptr: number } };
  get_width(): number;
  get_height(): number;
  free(): void;
}

/**
 * Phones store a photo as a grid of tiles. This function shrinks each tile as it is decoded, so that even a
 * photo of 200 megapixels needs little memory. The result is at least as large as `wanted`. heic-decode decodes
 * only whole pictures, so its bundled libheif is called directly. A picture with a crop box gives `undefined`,
 * because libheif does not apply the crop to tiles.
 */
export async function decodeHeicByTile(
  file: Buffer,
  wanted: Size,
  { onlyOpaqueGrid = false } = {},
): Promise<Sharp | undefined> {
  const heicDecode = createRequire(import.meta.url).resolve('heic-decode');
  const libheif = createRequire(heicDecode)('libheif-js/wasm-bundle') as Libheif;
  const decoder = new libheif.HeifDecoder();
  const images = decoder.decode(file);
  const scratch = libheif._malloc(SCRATCH_BYTES);
  try {
    if (!images[0]) throw new Error('it has no picture');
    const image = new TiledImage(libheif, images[0], scratch);
    const isOpaqueGrid = image.channels === 3 && image.columns * image.rows > 1;
    return image.isCropped || (onlyOpaqueGrid && !isOpaqueGrid) ? undefined : await joinTiles(image, wanted);
  } finally {
    libheif._free(scratch);
    for (const image of images) image.free();
    libheif.heif_context_free(decoder.decoder);
  }
}

async function joinTiles(image: TiledImage, wanted: Size): Promise<Sharp> {
  const { columns, rows, tile, region, channels } = image;
  // Tiles must shrink to whole pixels.
  let factor = 1;
  const canHalve = (): boolean =>
    region.width >= 2 * factor * wanted.width &&
    [tile.width, tile.height].every((side) => side % (2 * factor) === 0);
  while (canHalve()) factor *= 2;

  const small = { width: tile.width / factor, height: tile.height / factor };
  const raw = { width: columns * small.width, height: rows * small.height, channels };
  const canvas = Buffer.alloc(raw.width * raw.height * channels);
  const rowBytes = small.width * channels;
  const paste = async (whole: Buffer, column: number, row: number): Promise<void> => {
    const open = (): Sharp => sharp(whole, { raw: { ...tile, channels }, limitInputPixels: false });
    const pixels = factor === 1 ? whole : await open().resize(small).raw().toBuffer();
    for (let y = 0; y < small.height; y++) {
      const at = ((row * small.height + y) * columns + column) * rowBytes;
      pixels.copy(canvas, at, y * rowBytes, (y + 1) * rowBytes);
    }
  };
  // sharp shrinks each tile on another thread, while this thread decodes the next one.
  let pasting = Promise.resolve();
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const whole = image.decodeTile(column, row);
      await pasting;
      pasting = paste(whole, column, row);
    }
  }
  await pasting;
  return sharp(canvas, { raw, limitInputPixels: false }).extract({
    left: Math.ceil(region.left / factor),
    top: Math.ceil(region.top / factor),
    width: Math.max(Math.floor(region.width / factor), 1),
    height: Math.max(Math.floor(region.height / factor), 1),
  });
}

/** A picture's tiles as displayed, after its rotation. */
class TiledImage {
  readonly columns: number;
  readonly rows: number;
  readonly tile: Size;
  /** The part of the grid that is the picture. */
  readonly region: Size & { left: number; top: number };
  readonly isCropped: boolean;
  readonly channels: 3 | 4;
  private readonly handle: number;

  constructor(
    private readonly libheif: Libheif,
    image: HeifImage,
    private readonly scratch: number,
  ) {
    this.handle = image.handle.$$.ptr;
    const stored = this.tiling(0);
    const { columns, rows, tile, startsLower, startsRight } = this.tiling(1);
    const [width, height] = [image.get_width(), image.get_height()];
    [this.columns, this.rows, this.tile] = [columns, rows, tile];
    this.isCropped = stored.pixels !== width * height;
    // A rotation may move the padding to the top or the left. libheif reports the correct side, but a wrong
    // amount.
    const left = startsRight ? columns * tile.width - width : 0;
    const top = startsLower ? rows * tile.height - height : 0;
    this.region = { left, top, width, height };
    this.channels = libheif._heif_image_handle_has_alpha_channel(this.handle) ? 4 : 3;
  }

  decodeTile(column: number, row: number): Buffer {
    const { libheif, scratch, handle, tile, channels } = this;
    const format = [COLORSPACE_RGB, channels === 4 ? CHROMA_RGBA : CHROMA_RGB];
    libheif._heif_image_handle_decode_image_tile(
      scratch + ERROR_AT,
      handle,
      scratch + RESULT_AT,
      ...format,
      0,
      column,
      row,
    );
    this.checkError();
    const image = this.numberAt(RESULT_AT);
    const plane = libheif._heif_image_get_plane_readonly(image, CHANNEL_INTERLEAVED, scratch + STRIDE_AT);
    const width = Math.min(libheif._heif_image_get_width(image, CHANNEL_INTERLEAVED), tile.width);
    const height = Math.min(libheif._heif_image_get_height(image, CHANNEL_INTERLEAVED), tile.height);
    const stride = this.numberAt(STRIDE_AT);
    const pixels = Buffer.alloc(tile.width * tile.height * channels);
    for (let y = 0, at = plane >>> 0; y < height; y++, at += stride)
      pixels.set(libheif.HEAPU8.subarray(at, at + width * channels), y * tile.width * channels);
    libheif._heif_image_release(image);
    return pixels;
  }

  private tiling(turned: 0 | 1): Tiling {
    const { libheif, scratch, handle } = this;
    libheif._heif_image_handle_get_image_tiling(scratch + ERROR_AT, handle, turned, scratch + RESULT_AT);
    this.checkError();
    const field = (index: number): number => this.numberAt(RESULT_AT + 4 * index);
    return {
      columns: field(1),
      rows: field(2),
      tile: { width: field(3), height: field(4) },
      pixels: field(5) * field(6),
      startsLower: field(7) > 0,
      startsRight: field(8) > 0,
    };
  }

  private numberAt(offset: number): number {
    return this.libheif.HEAPU32[(this.scratch + offset) >>> 2] ?? 0;
  }

  private checkError(): void {
    const code = this.numberAt(ERROR_AT);
    if (code !== 0) throw new Error(`libheif cannot read its tiles (error ${code})`);
  }
}
