import { thumbHashToDataURL } from '/assets/thumbhash/thumbhash.js';
import { untilReady } from './api.js';
import { element, icon } from './dom.js';

/** Fills a card's frame with a player, a thumbnail, or else a symbol. */
export function showMedia(frame, file, onError) {
  const { type, variants, metadata } = file;
  frame.dataset.type = type;
  if (metadata.placeholder) {
    const hash = Uint8Array.from(atob(metadata.placeholder), (character) => character.charCodeAt(0));
    frame.style.backgroundImage = `url(${thumbHashToDataURL(hash)})`;
  } else {
    // The thumbnail covers the symbol once it has loaded. A document's thumbnail can take some seconds.
    frame.append(...symbolOf(file));
  }
  if (variants.thumb) frame.append(thumbnailOf(file, onError));

  if (type === 'video' && metadata.video !== false) showVideo(frame, file, onError);
  else if (type === 'video' || type === 'audio') frame.append(playerOf('audio', file.url, file, onError));
}

/** A new focal point gives the square variant a new URL. */
export function updateMedia(frame, { type, variants }) {
  const image = frame.querySelector('img');
  if (type === 'image' && image && image.getAttribute('src') !== variants.square) image.src = variants.square;
}

/** Plays the `web` variant. If there is none, the browser may still be able to play the original. */
async function showVideo(frame, file, onError) {
  const { web, thumb2x = '' } = file.variants;
  let url = file.url;
  let onPlayerError = onError;
  if (web) {
    frame.append(
      element('p', { className: 'preparing', role: 'status', textContent: 'Preparing the video…' }),
    );
    try {
      if (!(await untilReady(web, () => frame.isConnected))) return;
      url = web;
    } catch (error) {
      onError(`The video could not be prepared. ${error.message}`);
      onPlayerError = () => undefined; // the first message has the cause
    }
  }
  const player = playerOf('video', url, file, onPlayerError);
  frame.replaceChildren(Object.assign(player, { playsInline: true, poster: thumb2x }));
}

function playerOf(tag, src, { filename }, onError) {
  const player = element(tag, { src, controls: true, preload: 'none', ariaLabel: filename });
  // The card has its own download button, and little room.
  player.setAttribute('controlslist', 'nodownload noplaybackrate');
  player.addEventListener('play', () => player.classList.add('started'));
  player.addEventListener('error', () => onError('This browser cannot play it. Download it instead.'));
  return player;
}

function thumbnailOf(file, onError) {
  const { type, variants, metadata } = file;
  const image = element('img', { alt: '', loading: 'lazy', draggable: false });
  image.addEventListener('load', () => image.classList.add('loaded'));
  image.addEventListener('error', () => {
    image.replaceWith(...(metadata.placeholder ? symbolOf(file) : []));
    // A video reports its own failure, with the cause.
    if (!variants.web) onError('No thumbnail could be made.');
  });
  return Object.assign(image, { src: type === 'image' ? variants.square : variants.thumb2x });
}

function symbolOf({ type, filename }) {
  const extension = /\.(\w{1,8})$/.exec(filename)?.[1] ?? 'file';
  return [
    icon(type === 'audio' ? 'audio' : 'file'),
    element('span', { textContent: extension.toUpperCase() }),
  ];
}
