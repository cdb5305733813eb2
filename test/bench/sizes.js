/** The longest side of a thumbnail, in pixels. */
export const THUMBNAIL_SIZE = 320;
/** The longest sides of the three variants that a page shows of each photo. */
export const PAGE_SIZES = [160, 320, 640];
