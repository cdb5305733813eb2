import { element } from './dom.js';
import { focusPicker } from './focus-picker.js';
import { factsOf } from './format.js';

/** Shows a large picture of the file, and all of its metadata. `saveFocus` stores an image's focal point. */
export function openViewer(file, saveFocus) {
  const dialog = document.getElementById('viewer');
  const { large } = file.variants;
  const picture = large && element('img', { src: large, alt: file.filename, draggable: false });
  const panel = dialog.querySelector('.focus-panel');
  panel.hidden = !picture || file.type !== 'image';
  const shown = panel.hidden ? picture : focusPicker(picture, panel, file, saveFocus);
  const rows = factsOf(file).flatMap(([label, text]) => [
    element('dt', { textContent: label }),
    valueOf(label, text),
  ]);
  dialog.querySelector('.viewer-picture').replaceChildren(...(shown ? [shown] : []));
  dialog.querySelector('h2').textContent = file.filename;
  dialog.querySelector('dl').replaceChildren(...rows);
  dialog.querySelector('a').href = file.url;
  dialog.showModal();
}

function valueOf(label, text) {
  const value = element('dd', { textContent: text });
  if (!label.endsWith(' color')) return value;
  const swatch = element('span', { className: 'swatch' });
  swatch.style.backgroundColor = `rgb(${text})`;
  value.prepend(swatch);
  return value;
}
