/** More than fits on a page in small print. */
const MAX_CHARACTERS_PER_PAGE = 15_000;

/** What a word processor wrote into the file when it last laid out the text. */
interface StatedCounts {
  pages: number;
  characters: number;
}

/** What the text itself shows. */
export interface FoundCounts {
  /** With spaces. */
  characters: number;
  minPages: number;
}

/**
 * Programs that generate or fill in documents keep the statistics of their template. A stated page count is
 * therefore used only if the character count beside it still describes the text.
 */
export function currentPageCount(stated: StatedCounts, found: FoundCounts): number | undefined {
  const minPages = Math.max(1, found.minPages, found.characters / MAX_CHARACTERS_PER_PAGE);
  if (!Number.isSafeInteger(stated.pages) || stated.pages < minPages) return undefined;
  // Word only estimates its count, and programs differ in whether they count spaces, notes and text boxes.
  const [fewer, more] = [stated.characters, found.characters].sort((a, b) => a - b) as [number, number];
  const isClose = more <= fewer * 1.35 + 20;
  return isClose ? stated.pages : undefined;
}
