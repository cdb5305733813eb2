/** Chromium downloads these relatives of MP4, although it plays the same bytes as `video/mp4`. */
const MP4_RELATIVES = ['video/quicktime', 'video/3gpp2'];
const BROWSER_CODECS = ['h264', 'hevc', 'av1', 'vp9', 'aac', 'mp3', 'opus', 'flac'];

export function isMp4Relative(contentType: string): boolean {
  return MP4_RELATIVES.includes(contentType);
}

/**
 * Returns the type under which browsers play a file. A file with a codec that they cannot play, such as ProRes,
 * keeps its type, because a download is better than a black player.
 */
export function playableType(contentType: string, codec?: string): string {
  const mayPlay = codec === undefined || BROWSER_CODECS.includes(codec);
  return isMp4Relative(contentType) && mayPlay ? 'video/mp4' : contentType;
}
