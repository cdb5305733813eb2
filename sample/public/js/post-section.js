import { api } from './api.js';
import { announce, fromTemplate, onFiles, reportingTo } from './dom.js';
import { FileCard } from './file-card.js';
import { formatSize, plural } from './format.js';
import { limit } from './limit.js';
import { UploadCard } from './upload-card.js';
import { chosenUploader } from './uploaders.js';

/** A post and its grid of files. */
export class PostSection {
  #part;
  #onChange;
  #cards = new Map();
  #uploads = [];
  #inTurn = limit(1);

  /** `onChange` is called after each edit, and after the post is deleted. */
  constructor(post, onChange) {
    this.id = post.id;
    this.#onChange = onChange;
    [this.root, this.#part] = fromTemplate('post');
    this.root.ariaLabel = post.title;
    this.#part('h2').textContent = post.title;
    const cover = post.cover?.variants.thumb;
    if (cover) Object.assign(this.#part('.cover'), { src: cover, hidden: false });
    this.#part('.archive').href = `/posts/${post.id}/archive`;
    this.#part('.delete-post').addEventListener('click', () => this.#delete());
    onFiles(this.#part('[type=file]'), this.root, (files) => this.upload(files));
    this.#render(post);
  }

  upload(files) {
    for (const file of files) {
      const card = new UploadCard(file, chosenUploader(), (signedId) => this.#attach(signedId));
      this.#uploads.push(card);
      this.#part('.grid').append(card.root);
      card.start();
    }
  }

  /** PATCH removes every file that it is not given, so each edit starts from the server's current list. */
  editFiles(change) {
    return this.#inTurn(async () => {
      const path = `/posts/${this.id}`;
      const items = (await api('GET', path)).files.map(({ id }) => ({ id }));
      const post = await api('PATCH', path, { files: change(items) });
      this.#render(post);
      this.#onChange();
      return { added: post.files.length - items.length };
    });
  }

  async #attach(signedId) {
    const { added } = await this.editFiles((items) => [...items, { signedId }]);
    if (added === 0) throw new Error('This post already has this file under this name.');
  }

  #delete() {
    if (!confirm(`Delete "${this.post.title}" and its files?`)) return;
    reportingTo(this.#part(':scope > .error'), async () => {
      await api('DELETE', `/posts/${this.id}`);
      for (const upload of this.#uploads) upload.cancel();
      this.root.remove();
      this.#onChange();
      announce('Post deleted.');
      document.getElementById('new-files').focus();
    });
  }

  /** Reuses the existing cards, so that videos keep playing, pictures stay loaded and the focus stays. */
  #render(post) {
    this.post = post;
    const { files } = post;
    const grid = this.#part('.grid');
    const focused = this.root.contains(document.activeElement) ? document.activeElement : undefined;
    for (const [id, card] of this.#cards) {
      if (files.some((file) => file.id === id)) continue;
      card.root.remove();
      this.#cards.delete(id);
    }
    files.forEach((file, index) => {
      const card = this.#cards.get(file.id) ?? new FileCard(this, file);
      this.#cards.set(file.id, card);
      card.update(file, { first: index === 0, last: index === files.length - 1 });
      if (grid.children[index] !== card.root) grid.insertBefore(card.root, grid.children[index] ?? null);
    });
    if (focused) (focused.isConnected ? focused : this.#part('[type=file]')).focus({ preventScroll: true });
    this.#part('.archive').hidden = files.length === 0;
    const size = files.reduce((sum, file) => sum + file.size, 0);
    this.#part('.count').textContent = `${plural(files.length, 'file')} · ${formatSize(size)}`;
  }
}
