import { thumbHashToDataURL } from '/assets/thumbhash/thumbhash.js';
import { element, icon } from './dom.js';

/** Fills a card's frame with a player, a thumbnail, or else a symbol. */
export function showMedia(frame, file, onError) {
  const { type, url, variants, metadata } = file;
  const hasVideo = type === 'video' && metadata.video !== false;
  frame.dataset.type = type;

  if (!hasVideo) frame.append(...(variants.thumb ? [thumbnailOf(file, onError)] : symbolOf(file)));
  if (metadata.placeholder) {
    const hash = Uint8Array.from(atob(metadata.placeholder), (character) => character.charCodeAt(0));
    frame.style.backgroundImage = `url(${thumbHashToDataURL(hash)})`;
  }

  if (type !== 'video' && type !== 'audio') return;
  const player = element(hasVideo ? 'video' : 'audio', { src: url, controls: true, preload: 'none' });
  if (hasVideo) Object.assign(player, { playsInline: true, poster: variants.thumb2x ?? '' });
  // The card has its own download button, and little room.
  player.setAttribute('controlslist', 'nodownload noplaybackrate');
  player.ariaLabel = file.filename;
  player.addEventListener('play', () => player.classList.add('started'));
  player.addEventListener('error', () => onError('This browser cannot play it. Download it instead.'));
  frame.append(player);
}

function thumbnailOf(file, onError) {
  const { variants } = file;
  const image = element('img', { alt: '', loading: 'lazy', draggable: false });
  image.addEventListener('load', () => image.classList.add('loaded'));
  image.addEventListener('error', () => {
    image.replaceWith(...symbolOf(file));
    onError('No thumbnail could be made.');
  });
  return Object.assign(image, { srcset: `${variants.thumb2x} 2x`, src: variants.thumb });
}

function symbolOf({ type, filename }) {
  const extension = /\.(\w{1,8})$/.exec(filename)?.[1] ?? 'file';
  return [
    icon(type === 'audio' ? 'audio' : 'file'),
    element('span', { textContent: extension.toUpperCase() }),
  ];
}
