import { formatSize, plural } from './format.js';

const sizeOf = (files) => files.reduce((sum, { size }) => sum + size, 0);

/** Marks the cards whose bytes are stored once for several files, and sums up what that saves. */
export function showSharing(posts) {
  const files = posts.flatMap(({ cover, files }) => (cover ? [cover, ...files] : files));
  const byBlob = Map.groupBy(files, ({ blobId }) => blobId);
  for (const card of document.querySelectorAll('[data-blob]')) {
    const count = byBlob.get(card.dataset.blob).length;
    const mark = card.querySelector('.shared');
    mark.hidden = count < 2;
    mark.title = `${count} files have these bytes, which are stored once`;
    mark.querySelector('span').textContent = `Shared ×${count}`;
  }
  const saved = sizeOf(files) - sizeOf([...byBlob.values()].map(([first]) => first));
  const totals = `${plural(files.length, 'file')} in ${plural(byBlob.size, 'blob')}`;
  document.getElementById('totals').textContent =
    saved > 0 ? `${totals} · ${formatSize(saved)} saved by deduplication` : totals;
}

/** Outlines the cards that share a blob with the one under the pointer or the focus. */
export function highlightSameBlob({ target }) {
  const blob = target.closest('[data-blob]:has(.shared:not([hidden]))')?.dataset.blob;
  for (const card of document.querySelectorAll('[data-blob]')) {
    card.classList.toggle('same-blob', card.dataset.blob === blob);
  }
}
