import type { Tag } from '../exiftool/tags.js';

const PRIVATE_KINDS = ['MakerNotes', 'IPTC', 'JUMBF', 'GeoTiff', 'GoPro', 'Trailer'];
const PRIVATE_GROUPS = ['GPS', 'UserData', 'Keys', 'ItemList'];
const PRIVATE_CATEGORIES = ['Location', 'Author', 'Camera'];
/** For tags that ExifTool does not know, or puts in a general category. */
const PRIVATE_NAME =
  /GPS|Latitude|Longitude|SerialNumber|Artist|Author|Creator(?!Tool)|OwnerName|HostComputer|CameraModel|^(?:Make|Model)$/i;

/** A colour profile names its own maker and copyright, which are the same in millions of photos. */
const HARMLESS_KINDS = ['ICC_Profile', 'ExifTool'];
const HARMLESS_NAMES = ['CopyrightFlag'];

/** Makes ExifTool list all that a file itself holds, including the tags that it does not know. */
export const ALL_TAGS = ['-unknown', '--composite', '--System:all', '-ignoreMinorErrors'];

/** The names of the tags that tell a position, an author or a camera. */
export function privateTags(tags: Tag[]): string[] {
  return [...new Set(tags.filter(isPrivate).map(({ name }) => name))];
}

function isPrivate({ kind, group, category, name, value }: Tag): boolean {
  if (value === '' || HARMLESS_KINDS.includes(kind) || HARMLESS_NAMES.includes(name)) return false;
  return (
    PRIVATE_KINDS.includes(kind) ||
    PRIVATE_GROUPS.includes(group) ||
    PRIVATE_CATEGORIES.includes(category) ||
    PRIVATE_NAME.test(name)
  );
}

/** The error names the tags and never their values, because it may be logged. */
export function checkNoneLeft(names: string[]): void {
  if (names.length > 0) throw new Error(`it would still hold ${names.slice(0, 5).join(', ')}`);
}
