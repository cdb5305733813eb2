// Users' text only ever reaches the page through textContent and attributes, never as markup.

export function element(tag, properties = {}) {
  return Object.assign(document.createElement(tag), properties);
}

export function icon(name) {
  const [svg, use] = ['svg', 'use'].map((tag) => document.createElementNS('http://www.w3.org/2000/svg', tag));
  use.setAttribute('href', `/assets/icons.svg#${name}`);
  svg.classList.add('icon');
  svg.ariaHidden = 'true';
  svg.append(use);
  return svg;
}

export function addIcons(root) {
  for (const holder of root.querySelectorAll('[data-icon]')) holder.prepend(icon(holder.dataset.icon));
}

/** A copy of a <template>, and a function that finds its parts. */
export function fromTemplate(id) {
  const root = document.importNode(document.getElementById(id).content.firstElementChild, true);
  addIcons(root);
  return [root, (selector) => root.querySelector(selector)];
}

/** Tells screen readers what changed. */
export function announce(message) {
  document.getElementById('announcements').textContent = message;
}

/** Runs an action, and shows its failure in `output`. */
export async function reportingTo(output, action) {
  output.textContent = '';
  try {
    await action();
  } catch (error) {
    output.textContent = error.message;
  }
}

/** Makes `target` accept dragged data of the given type. */
export function onDrop(target, type, receive) {
  const handle = (name, action) =>
    target.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes(type)) return;
      event.preventDefault();
      event.stopPropagation();
      target.classList.toggle('dropping', name === 'dragover');
      action?.(event.dataTransfer);
    });
  handle('dragover');
  handle('dragleave');
  handle('drop', receive);
}

/** Calls `receive` with the files that are chosen in `input` or dropped on `area`. */
export function onFiles(input, area, receive) {
  onDrop(area, 'Files', ({ files }) => receive([...files]));
  input.addEventListener('change', () => {
    const files = [...input.files];
    // Without this reset, choosing the same file again would fire no change event.
    input.value = '';
    if (files.length > 0) receive(files);
  });
}
