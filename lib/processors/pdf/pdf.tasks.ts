import './node-20.js';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { getDocument, type PDFDocumentProxy, type PDFPageProxy } from 'pdfjs-dist/legacy/build/pdf.mjs';
import { scaled, type Size } from '../../common/size.js';
import type { PdfMetadata } from '../metadata.js';
import { oversampling } from './oversampling.js';

const LISTED_PAGES = 1000;
/** A file up to this size is read whole. A larger file is read in ranges, as they are needed. */
const READ_WHOLE_BYTES = 64 * 1024 ** 2;
const PDFJS_FOLDER = dirname(createRequire(import.meta.url).resolve('pdfjs-dist/package.json'));

export interface PdfFile {
  path: string;
  size: number;
  pixelLimit: number;
}

interface CanvasFactory {
  create(
    width: number,
    height: number,
  ): {
    canvas: { encode(format: 'png'): Promise<Uint8Array> };
    context: {
      getImageData(left: number, top: number, width: number, height: number): { data: Uint8ClampedArray };
    };
  };
}

export async function describePdf(file: PdfFile): Promise<Partial<PdfMetadata>> {
  try {
    return await withDocument(file, async (document) => {
      const first = sizeOf(await document.getPage(1));
      const pages = [first];
      for (let number = 2; number <= Math.min(document.numPages, LISTED_PAGES); number++) {
        // Viewers show a damaged page as a blank one like the first.
        pages.push(await document.getPage(number).then(sizeOf, () => first));
      }
      return {
        pageCount: document.numPages,
        pages,
        aspectRatio: first.width / first.height,
        encrypted: false,
      };
    });
  } catch (error) {
    if ((error as Error).name === 'PasswordException') return { encrypted: true };
    throw error;
  }
}

export function measurePdfPage(file: PdfFile, number: number): Promise<Size> {
  return withDocument(file, async (document) => sizeOf(await document.getPage(number)));
}

/** A PNG of exactly this size. */
export function drawPdfPage(file: PdfFile, number: number, size: Size): Promise<Uint8Array> {
  return withDocument(file, async (document) => {
    const page = await document.getPage(number);
    const viewport = page.getViewport({ scale: 1 });
    const factor = oversampling(viewport, size, file.pixelLimit);
    const { width, height } = scaled(size, factor);
    const { canvas, context } = (document.canvasFactory as CanvasFactory).create(width, height);
    const transform = [width / viewport.width, 0, 0, height / viewport.height, 0, 0];
    await page.render({ canvas: canvas as never, viewport, transform }).promise;
    if (factor === 1) return canvas.encode('png');
    const { default: sharp } = await import('sharp');
    return sharp(context.getImageData(0, 0, width, height).data, { raw: { width, height, channels: 4 } })
      .resize({ ...size, fit: 'fill' })
      .png({ compressionLevel: 1 })
      .toBuffer();
  });
}

async function withDocument<T>(
  { path, size, pixelLimit }: PdfFile,
  use: (document: PDFDocumentProxy) => Promise<T>,
): Promise<T> {
  const loading = getDocument({
    ...(size <= READ_WHOLE_BYTES
      ? { data: new Uint8Array(await readFile(path)) }
      : {
          url: pathToFileURL(path).href,
          disableAutoFetch: true,
          disableStream: true,
          rangeChunkSize: 1024 ** 2,
        }),
    standardFontDataUrl: `${PDFJS_FOLDER}/standard_fonts/`,
    cMapUrl: `${PDFJS_FOLDER}/cmaps/`,
    wasmUrl: `${PDFJS_FOLDER}/wasm/`,
    iccUrl: `${PDFJS_FOLDER}/iccs/`,
    maxImageSize: pixelLimit,
    verbosity: 0,
  });
  try {
    return await use(await loading.promise);
  } finally {
    await loading.destroy();
  }
}

function sizeOf(page: PDFPageProxy): Size {
  const { width, height } = page.getViewport({ scale: 1 });
  return { width: Math.round(width * 100) / 100, height: Math.round(height * 100) / 100 };
}
