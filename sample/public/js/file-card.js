import { announce, fromTemplate, onDrop, reportingTo } from './dom.js';
import { summaryOf } from './format.js';
import { showMedia, updateMedia } from './media.js';
import { openViewer } from './viewer.js';

/** An attached file, and the controls that change it. */
export class FileCard {
  #post;
  #part;
  #file;

  constructor(post, file) {
    this.#post = post;
    [this.root, this.#part] = fromTemplate('file');
    this.root.dataset.blob = file.blobId;
    this.#part('.download').href = `/posts/${post.id}/files/${file.id}/download`;
    showMedia(this.#part('.media'), file, (message) => (this.#part('.error').textContent = message));

    this.#onClick('.name, .media img', () => openViewer(this.#file, (focus) => this.#setFocus(focus)));
    this.#onClick('.earlier', () => this.#move((from) => from - 1));
    this.#onClick('.later', () => this.#move((from) => from + 1));
    this.#onClick('.edit', () => this.#showRename(true));
    this.#onClick('.delete', () => this.#delete());
    this.#listenForRename();
    this.#listenForDrags();
  }

  update(file, { first, last }) {
    this.#file = file;
    updateMedia(this.#part('.media'), file);
    Object.assign(this.#part('.name'), { textContent: file.filename, title: file.filename });
    this.#part('.summary').textContent = summaryOf(file);
    // `disabled` would take the focus away from a user who moves a file with the keyboard.
    this.#part('.earlier').ariaDisabled = String(first);
    this.#part('.later').ariaDisabled = String(last);
    for (const tool of this.root.querySelectorAll('.tool'))
      tool.ariaLabel = `${tool.title}: ${file.filename}`;
  }

  #onClick(selector, action) {
    for (const target of this.root.querySelectorAll(selector)) target.addEventListener('click', action);
  }

  #edit(change, done) {
    return reportingTo(this.#part('.error'), async () => {
      await this.#post.editFiles(change);
      announce(done);
    });
  }

  /** Moves this file, or the one with the given id, to the index that `destination` picks. */
  #move(destination, id = this.#file.id) {
    return this.#edit((items) => {
      const from = items.findIndex((item) => item.id === id);
      if (from === -1) return items;
      return items.toSpliced(from, 1).toSpliced(Math.max(0, destination(from, items)), 0, items[from]);
    }, 'Moved.');
  }

  /** Resolves to the changed file, whose `square` variant has a new URL. */
  async #setFocus(focus) {
    const { id, custom } = this.#file;
    const metadata = { ...custom, focus };
    await this.#post.editFiles((items) => items.map((item) => (item.id === id ? { id, metadata } : item)));
    return this.#file;
  }

  #delete() {
    const { id, filename } = this.#file;
    if (!confirm(`Delete "${filename}"?`)) return;
    this.#edit((items) => items.filter((item) => item.id !== id), `Deleted ${filename}.`);
  }

  #showRename(shown) {
    const input = this.#part('.rename input');
    this.#part('.rename').hidden = !shown;
    this.#part('.name').hidden = shown;
    // Dragging would get in the way of selecting text.
    this.root.draggable = !shown;
    if (!shown) return;
    input.value = this.#file.filename;
    input.focus();
    const dot = input.value.lastIndexOf('.');
    input.setSelectionRange(0, dot > 0 ? dot : input.value.length);
  }

  #listenForRename() {
    const input = this.#part('.rename input');
    const leave = () => this.#part('.edit').focus();
    this.#part('.rename').addEventListener('submit', (event) => {
      event.preventDefault();
      leave();
    });
    input.addEventListener('keydown', ({ key }) => {
      if (key !== 'Escape') return;
      input.value = this.#file.filename;
      leave();
    });
    input.addEventListener('blur', () => {
      const { id, filename: old } = this.#file;
      const filename = input.value;
      this.#showRename(false);
      if (filename === old) return;
      this.#edit((items) => items.map((item) => (item.id === id ? { id, filename } : item)), 'Renamed.');
    });
  }

  #listenForDrags() {
    const type = `application/x-file-of-post-${this.#post.id}`;
    this.root.draggable = true;
    this.root.addEventListener('dragstart', ({ dataTransfer }) => dataTransfer.setData(type, this.#file.id));
    onDrop(this.root, type, (data) => {
      this.#move((_, items) => items.findIndex(({ id }) => id === this.#file.id), data.getData(type));
    });
  }
}
