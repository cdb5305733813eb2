import { Injectable } from '@nestjs/common';
import type { Region } from 'sharp';
import type { Size } from '../common/size.js';
import type { BlobFile, Preview, PreviewOptions } from '../processors/blob-processor.js';
import { openImage } from '../processors/open-image.js';
import { PdfProcessor } from '../processors/pdf/pdf.processor.js';
import { ProcessorSettings } from '../processors/processor-settings.js';

/** The long side of the small drawing in which the cells are searched. On A4 paper, a pixel is then one point. */
const SEARCH_SIDE = 842;
/** The whole page is drawn and then cut, so the enlargement has a limit. */
const MAX_ZOOM = 4;
const MARGIN = 8;
const SMALLEST = { width: 240, height: 180 };
const FOOTER = { maxHeight: 30, minGap: 80, minPosition: 0.85 };
const PAPER_GREY = 250;

/** Draws only the used part of a spreadsheet's page. On a whole sheet of paper, a small table could not be read. */
@Injectable()
export class SheetPictures {
  constructor(
    private readonly settings: ProcessorSettings,
    private readonly pdf: PdfProcessor,
  ) {}

  async draw(file: BlobFile, options: PreviewOptions): Promise<Preview> {
    const { limits } = this.settings;
    const small = await this.pdf.preview(file, {
      ...options,
      scaleFor: ({ width, height }) => SEARCH_SIDE / Math.max(width, height),
    });
    const { data, info } = await openImage(small.image, limits)
      .flatten({ background: 'white' })
      .greyscale()
      .raw()
      .toBuffer({ resolveWithObject: true });
    const used = usedRegion(data, info);

    const { scale: smallScale = 1 } = small;
    const wanted = options.scaleFor({ width: used.width / smallScale, height: used.height / smallScale });
    const { image, scale = 1 } = await this.pdf.preview(file, {
      ...options,
      scaleFor: () => Math.min(wanted, MAX_ZOOM * smallScale),
    });
    const page = openImage(image, limits);
    const region = scaledRegion(used, scale / smallScale, await page.metadata());
    return { image: await page.extract(region).png({ compressionLevel: 1 }).toBuffer(), scale };
  }
}

function usedRegion(greys: Buffer, { width, height }: Size): Region {
  const lines: InkLine[] = [];
  for (let y = 0; y < height; y++) {
    const row = greys.subarray(y * width, (y + 1) * width);
    const first = row.findIndex(isInk);
    if (first >= 0) lines.push({ y, first, last: row.findLastIndex(isInk) });
  }
  const cells = withoutFooter(lines, height);
  if (cells.length === 0) return { left: 0, top: 0, width, height };

  const left = Math.max(Math.min(...cells.map(({ first }) => first)) - MARGIN, 0);
  const top = Math.max(Math.min(...cells.map(({ y }) => y)) - MARGIN, 0);
  const right = Math.max(...cells.map(({ last }) => last + MARGIN), left + SMALLEST.width);
  const bottom = Math.max(...cells.map(({ y }) => y + MARGIN), top + SMALLEST.height);
  return { left, top, width: Math.min(right, width) - left, height: Math.min(bottom, height) - top };
}

/** A row of pixels that is not blank, with its first and last dark pixel. */
interface InkLine {
  y: number;
  first: number;
  last: number;
}

function isInk(grey: number): boolean {
  return grey < PAPER_GREY;
}

/** A page number stands alone at the bottom of the page, far below the cells. */
function withoutFooter(lines: InkLine[], height: number): InkLine[] {
  const end = lines.at(-1)?.y ?? 0;
  const above = lines.filter(({ y }) => y < end - FOOTER.maxHeight);
  const gap = end - (above.at(-1)?.y ?? end);
  return end > height * FOOTER.minPosition && gap > FOOTER.minGap ? above : lines;
}

function scaledRegion(region: Region, factor: number, page: Size): Region {
  const left = Math.floor(region.left * factor);
  const top = Math.floor(region.top * factor);
  const width = Math.min(Math.max(Math.round(region.width * factor), 1), page.width - left);
  const height = Math.min(Math.max(Math.round(region.height * factor), 1), page.height - top);
  return { left, top, width, height };
}
