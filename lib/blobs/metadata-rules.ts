import { ActiveBlobError } from '../common/errors.js';
import { isRawPhoto } from '../file-types/formats/raw-photo.js';
import { isTemporaryFailure } from '../processors/decoder-errors.js';
import { RAW_PHOTOS_NEED } from '../processors/raw/raw-images.js';
import { withoutTries } from './analysis-retries.js';
import type { Rules } from './file-rules.js';
import type { StoredBlob } from './stored-blob.entity.js';

/** Encoders pad sound, so a recording of exactly the limit measures up to this many seconds more. */
const DURATION_PADDING = 0.1;
/** Text documents and presentations. Spreadsheets and e-books have no fixed pages. */
const PAGED_DOCUMENT =
  /[/.](?:msword|ms-word|ms-powerpoint|wordprocessingml|presentationml|rtf|opendocument\.(?:text|presentation)|apple\.(?:pages|keynote))\b/;

export function hasMetadataRules(rules: Rules): boolean {
  return limitsSides(rules) || (rules.aspectRatio ?? rules.maxDuration ?? rules.maxPages) !== undefined;
}

/** Checks the rules on dimensions, duration and pages. A file is refused if a value that a rule needs is unknown. */
export function checkMetadata(blob: StoredBlob, rules: Rules): void {
  const { field } = rules;
  const wrongDimensions = dimensionProblem(blob, rules);
  if (wrongDimensions) throw new ActiveBlobError('invalid_dimensions', wrongDimensions, { field });
  const wrongLength = durationProblem(blob, rules) ?? pageProblem(blob, rules);
  if (wrongLength) throw new ActiveBlobError('validation_failed', wrongLength, { field });
}

function limitsSides({ minWidth, maxWidth, minHeight, maxHeight }: Rules): boolean {
  return (minWidth ?? maxWidth ?? minHeight ?? maxHeight) !== undefined;
}

function dimensionProblem(blob: StoredBlob, rules: Rules): string | undefined {
  const { type } = blob;
  const isImage = type === 'image' && !passesAsDocument(blob, rules);
  // A video container may hold sound alone.
  const isVideo = type === 'video' && blob.metadata.video !== false;
  const checksSides = isImage && limitsSides(rules);
  const ratios = isImage || isVideo ? rules.aspectRatio : undefined;
  if (!checksSides && !ratios) return undefined;

  const { width, height } = blob.metadata;
  if (typeof width !== 'number' || typeof height !== 'number') {
    if (isRawPhoto(blob.contentType) && !blob.analysisError)
      return `The dimensions of the image are not known. ${RAW_PHOTOS_NEED}`;
    return (
      temporaryProblem(blob, `dimensions of the ${type}`) ??
      (isImage
        ? 'The image is damaged: its dimensions cannot be read.'
        : 'The dimensions of the video cannot be read. It is damaged, or its format is not supported.')
    );
  }
  const brokenRule =
    (checksSides ? brokenSideRule(width, height, rules) : undefined) ??
    (ratios && brokenRatioRule(width, height, ratios));
  return brokenRule && `The ${type} is ${width}x${height} pixels; it must be ${brokenRule}.`;
}

/**
 * DjVu, EMF and WMF files have image types, but their dimensions are not read. Dimension rules therefore apply to them
 * only in a slot that accepts `image/*`.
 */
function passesAsDocument({ contentType }: StoredBlob, { accept }: Rules): boolean {
  return /^image\/(?:emf|vnd\.djvu|wmf)$/.test(contentType) && !accept?.includes('image/*');
}

function brokenSideRule(width: number, height: number, rules: Rules): string | undefined {
  const { minWidth = 0, maxWidth = Infinity, minHeight = 0, maxHeight = Infinity } = rules;
  if (width < minWidth) return `at least ${minWidth} wide`;
  if (width > maxWidth) return `at most ${maxWidth} wide`;
  if (height < minHeight) return `at least ${minHeight} high`;
  if (height > maxHeight) return `at most ${maxHeight} high`;
  return undefined;
}

function brokenRatioRule(width: number, height: number, [min, max]: [number, number]): string | undefined {
  const nearest = Math.min(Math.max(width / height, min), max);
  // Sides are rounded to whole pixels, so 1366x768 counts as 16:9.
  const isRounded = Math.abs(width - height * nearest) < 0.5 || Math.abs(height - width / nearest) < 0.5;
  if (isRounded) return undefined;
  return `${width / height < min ? 'at least' : 'at most'} ${Number(nearest.toFixed(3))} times as wide as it is high`;
}

function durationProblem(blob: StoredBlob, { maxDuration }: Rules): string | undefined {
  if (maxDuration === undefined || !['video', 'audio'].includes(blob.type)) return undefined;
  const { duration } = blob.metadata;
  if (typeof duration !== 'number') {
    return (
      temporaryProblem(blob, 'duration of the file') ??
      'The duration of the file cannot be read (maxDuration). It is damaged, or its format is not supported.'
    );
  }
  if (duration <= maxDuration + DURATION_PADDING) return undefined;
  return `The file is ${Number(duration.toFixed(1))} seconds long; the limit is ${maxDuration} (maxDuration).`;
}

function pageProblem(blob: StoredBlob, { maxPages }: Rules): string | undefined {
  const isPdf = blob.type === 'pdf';
  if (maxPages === undefined || !(isPdf || PAGED_DOCUMENT.test(blob.contentType))) return undefined;
  const { pageCount: count, encrypted } = blob.metadata;
  if (typeof count === 'number')
    return count > maxPages ? `The file has ${count} pages; the limit is ${maxPages} (maxPages).` : undefined;
  if (encrypted) return 'The file needs a password, so its pages cannot be counted (maxPages).';
  return (
    temporaryProblem(blob, 'page count of the file') ??
    (isPdf
      ? 'The PDF is damaged, so its pages cannot be counted (maxPages).'
      : 'The page count of the document is not known (maxPages). Send it as a PDF.')
  );
}

function temporaryProblem({ analysisError }: StoredBlob, value: string): string | undefined {
  if (!analysisError || !isTemporaryFailure(analysisError)) return undefined;
  return `The ${value} could not be read this time. ${withoutTries(analysisError)}`;
}
