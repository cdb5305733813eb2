import { readFile } from 'node:fs/promises';
import sharp, { type Sharp } from 'sharp';
import type { Size } from '../../common/size.js';

/** Browsers draw an inch as 96 pixels, and sharp as 72. */
const BROWSER_SCALE = 96 / 72;
const ROOT = /<(?:\w+:)?svg\s[^>]*>/;
const RELATIVE_SIDE = /\s(?:width|height)\s*=\s*["'][\d.\s]*(?:%|auto)\s*["']/g;

export async function measureSvg(path: string): Promise<Size> {
  const svg = await withSize(await readSvg(path));
  const { width, height } = await open(svg).metadata();
  const root = ROOT.exec(svg)?.[0] ?? '';
  const scale = /\s(?:width|height)\s*=\s*["'][\d.\s]+(?:mm|cm|in|pt|pc|em)\s*["']/.test(root)
    ? BROWSER_SCALE
    : 1;
  return { width: Math.round(width * scale), height: Math.round(height * scale) };
}

export async function drawSvg(path: string, size: Size): Promise<Uint8Array> {
  return open(await withSize(await readSvg(path)))
    .resize({ ...size, fit: 'fill' })
    .png({ compressionLevel: 1 })
    .toBuffer();
}

/**
 * If an SVG has no width and height, librsvg takes the size from its `viewBox` or its shapes. Those may use any
 * unit, or percentages. If the result is tiny or empty, this function sets a width of 300 pixels, as browsers
 * do.
 */
async function withSize(svg: string): Promise<string> {
  const root = ROOT.exec(svg)?.[0].replace(RELATIVE_SIDE, '');
  if (root === undefined || /\s(?:width|height)\s*=/.test(root)) return svg;
  const { width, height } = await open(svg)
    .metadata()
    .catch(() => ({ width: 0, height: 0 }));
  if (Math.max(width, height) > 2) return svg;
  const [, , across, down] = (/\sviewBox\s*=\s*["']\s*([^"']*)/.exec(root)?.[1] ?? '')
    .split(/[\s,]+/)
    .map(Number);
  const sides = ` width="300" height="${across && down ? Math.ceil((300 * down) / across) : 150}" `;
  return svg.replace(ROOT, () => root.replace(/\s/, sides));
}

/** An SVG that is read from memory has no base folder, so librsvg opens no file that it refers to. */
function open(svg: string): Sharp {
  // sharp detects SVG by "<svg" near the start. A long licence or doctype can come first, so a comment with
  // that text is added.
  return sharp(Buffer.from(`<!--<svg-->${svg}`), { limitInputPixels: false, unlimited: true });
}

/** The text, without its XML declaration. */
async function readSvg(path: string): Promise<string> {
  const bytes = await readFile(path);
  const start = bytes.toString('latin1', 0, 200);
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)/i.exec(start)?.[1];
  const encoding = start.startsWith('\xff\xfe')
    ? 'utf-16le'
    : start.startsWith('\xfe\xff')
      ? 'utf-16be'
      : declared;
  return new TextDecoder(encoding).decode(bytes).replace(/^\s*<\?xml\s[^>]*>/, '');
}
