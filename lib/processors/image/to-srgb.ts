import type { ColorTags } from './color-tags.js';

type Triple = readonly [number, number, number];
type Matrix = readonly [Triple, Triple, Triple];

const [PQ, HLG] = [16, 18];
/** The white of paper in HDR (ITU-R BT.2408), which becomes the white of sRGB. */
const WHITE_NITS = 203;
const HLG_PEAK_NITS = 1000;
/** Light up to this share of white is unchanged. Brighter light is compressed into the remaining range. */
const KNEE = 0.75;
const OUTPUT_STEPS = 16_383;

const SAME: Matrix = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];
/**
 * These convert linear light from other primaries to sRGB. The primaries of SD video are close enough to need
 * none.
 */
const MATRICES: Record<number, Matrix> = {
  // BT.2020
  9: [
    [1.6605, -0.5876, -0.0728],
    [-0.1246, 1.1329, -0.0083],
    [-0.0182, -0.1006, 1.1187],
  ],
  // DCI-P3
  11: [
    [1.1575, -0.155, -0.0026],
    [-0.0415, 1.0456, -0.0041],
    [-0.018, -0.0786, 1.0966],
  ],
  // Display P3
  12: [
    [1.2249, -0.2249, 0],
    [-0.0421, 1.0421, 0],
    [-0.0196, -0.0786, 1.0983],
  ],
};

/** These convert a signal to linear light, where 1 is white. Other curves are treated as sRGB, as in browsers. */
const CURVES: Record<number, (signal: number) => number> = {
  5: (signal) => signal ** 2.8,
  8: (signal) => signal,
  [PQ]: (signal) => {
    const power = signal ** (1 / 78.84375);
    const share = (Math.max(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)) ** (1 / 0.1593017578125);
    return (share * 10_000) / WHITE_NITS;
  },
  [HLG]: (signal) => {
    const scene =
      signal <= 0.5 ? signal ** 2 / 3 : (Math.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12;
    // ffmpeg applies the display's gamma to each channel, not to the luminance. This code does the same, to
    // match video previews.
    return (scene ** 1.2 * HLG_PEAK_NITS) / WHITE_NITS;
  },
};

export function isHdr({ transfer }: ColorTags): boolean {
  return transfer === PQ || transfer === HLG;
}

export function differsFromSrgb({ primaries, transfer }: ColorTags): boolean {
  return primaries in MATRICES || transfer in CURVES;
}

/** Converts RGBA pixels of 8 or 16 bits to 8 bits of sRGB. The HDR curves are those of ITU-R BT.2100. */
export function toSrgb(pixels: Uint8Array | Uint16Array, { primaries, transfer }: ColorTags): Uint8Array {
  const maxCode = 2 ** (8 * pixels.BYTES_PER_ELEMENT) - 1;
  const curve = CURVES[transfer] ?? srgbToLight;
  const lights = Float32Array.from({ length: maxCode + 1 }, (_, code) => curve(code / maxCode));
  const codes = Uint8ClampedArray.from(
    { length: OUTPUT_STEPS + 1 },
    (_, step) => 255 * lightToSrgb(step / OUTPUT_STEPS),
  );
  const [toRed, toGreen, toBlue] = MATRICES[primaries] ?? SAME;

  const forEachPixel = (use: (at: number, red: number, green: number, blue: number) => void): void => {
    for (let at = 0; at < pixels.length; at += 4) {
      const r = lights[pixels[at] ?? 0] ?? 0;
      const g = lights[pixels[at + 1] ?? 0] ?? 0;
      const b = lights[pixels[at + 2] ?? 0] ?? 0;
      use(at, mix(toRed, r, g, b), mix(toGreen, r, g, b), mix(toBlue, r, g, b));
    }
  };

  let peak = 1;
  if (isHdr({ primaries, transfer })) forEachPixel((_at, ...light) => (peak = Math.max(peak, ...light)));
  const result = new Uint8Array(pixels.length);
  const codeOf = (light: number): number =>
    codes[Math.round(Math.min(Math.max(light, 0), 1) * OUTPUT_STEPS)] ?? 0;
  forEachPixel((at, red, green, blue) => {
    // One factor for all three channels keeps the hue.
    const factor = highlightFactor(Math.max(red, green, blue), peak);
    result[at] = codeOf(red * factor);
    result[at + 1] = codeOf(green * factor);
    result[at + 2] = codeOf(blue * factor);
    result[at + 3] = Math.round(((pixels[at + 3] ?? 0) * 255) / maxCode);
  });
  return result;
}

function mix(shares: Triple, red: number, green: number, blue: number): number {
  return shares[0] * red + shares[1] * green + shares[2] * blue;
}

/** Reinhard's curve above the knee, which brings the picture's brightest light to white. */
function highlightFactor(light: number, peak: number): number {
  if (light <= KNEE || peak <= 1) return 1;
  const over = (light - KNEE) / (1 - KNEE);
  const maxOver = (peak - KNEE) / (1 - KNEE);
  return (KNEE + ((1 - KNEE) * over * (1 + over / maxOver ** 2)) / (1 + over)) / light;
}

function srgbToLight(signal: number): number {
  return signal <= 0.04045 ? signal / 12.92 : ((signal + 0.055) / 1.055) ** 2.4;
}

function lightToSrgb(light: number): number {
  return light <= 0.0031308 ? light * 12.92 : 1.055 * light ** (1 / 2.4) - 0.055;
}
