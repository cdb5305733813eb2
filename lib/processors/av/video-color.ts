import type { BlobFile } from '../blob-processor.js';
import type { Stream } from './ffprobe.js';

const HDR_TRANSFERS = ['smpte2084', 'arib-std-b67'];
/** BT.2020, DCI-P3 and Display P3. The primaries of SD video are close enough to those of sRGB. */
const WIDE_PRIMARIES = ['bt2020', 'smpte431', 'smpte432'];

/** The filters that bring HDR or wide-gamut video to sRGB. They need a build with `zscale`. */
export function filtersToSrgb({
  color_transfer: transfer = '',
  color_primaries: primaries = '',
}: Stream): string[] | undefined {
  const isWide = WIDE_PRIMARIES.includes(primaries);
  if (HDR_TRANSFERS.includes(transfer)) {
    const source = isWide || primaries === 'bt709' ? primaries : 'bt2020';
    return [
      'format=gbrp16le',
      // 203 nits is the white of paper in HDR (ITU-R BT.2408).
      `zscale=tin=${transfer}:pin=${source}:t=linear:p=${source}:npl=203`,
      'format=gbrpf32le',
      'zscale=p=bt709',
      'tonemap=mobius:desat=0',
      'zscale=t=iec61966-2-1',
    ];
  }
  // The transfer curve is treated as sRGB, as for all other video.
  return isWide
    ? ['format=gbrp', `zscale=tin=iec61966-2-1:pin=${primaries}:t=iec61966-2-1:p=bt709`, 'format=gbrp']
    : undefined;
}

/**
 * If a video names no colour matrix, ffmpeg assumes BT.601. This function decides by the primaries and the
 * size, as players do.
 */
export function colorMatrix({ contentType }: BlobFile, stream: Stream): string {
  const { width = 0, height = 0, color_space: matrix = 'unknown' } = stream;
  if (matrix !== 'unknown' || !contentType.startsWith('video/')) return 'auto';
  if (stream.color_primaries === 'bt2020' || HDR_TRANSFERS.includes(stream.color_transfer ?? ''))
    return 'bt2020';
  return Math.min(width, height) >= 720 ? 'bt709' : 'auto';
}
