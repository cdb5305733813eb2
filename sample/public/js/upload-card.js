import { announce, fromTemplate } from './dom.js';
import { formatSize } from './format.js';
import { limit } from './limit.js';
import { send } from './uploaders.js';

// Browsers open at most six connections to a host. This limit leaves some for thumbnails and edits.
const inTurn = limit(3);

/** A file that is being uploaded. A FileCard replaces it when `attach(signedId)` has succeeded. */
export class UploadCard {
  #file;
  #uploader;
  #attach;
  #part;
  #attempt;

  constructor(file, uploader, attach) {
    this.#file = file;
    this.#uploader = uploader;
    this.#attach = attach;
    [this.root, this.#part] = fromTemplate('upload');
    Object.assign(this.#part('.name'), { textContent: file.name, title: file.name });
    this.#part('.summary').textContent = formatSize(file.size);
    this.#part('progress').ariaLabel = `Upload of ${file.name}`;
    this.#part('.toggle').addEventListener('click', () => (this.#attempt ? this.#pause() : this.start()));
    this.#part('.cancel').addEventListener('click', () => this.cancel());
  }

  async start() {
    const { signal } = (this.#attempt = new AbortController());
    const pause = this.#uploader.pausable ? 'Pause' : undefined;
    this.#show('Waiting', pause);
    try {
      const signedId = await inTurn(() =>
        send(this.#uploader, this.#file, signal, (fraction) => {
          if (signal.aborted) return;
          this.#part('progress').value = fraction;
          if (fraction < 1) this.#show(`${Math.floor(fraction * 100)}%`, pause);
          else this.#show('Analysing');
        }),
      );
      this.#show('Attaching');
      await this.#attach(signedId);
      this.root.remove();
      announce(`Added ${this.#file.name}.`);
    } catch (error) {
      if (signal.aborted) return;
      this.#attempt = undefined;
      this.#show('Not added', 'Try again', error.message);
    }
  }

  cancel() {
    this.#attempt?.abort();
    this.root.remove();
  }

  #pause() {
    this.#attempt.abort();
    this.#attempt = undefined;
    this.#show('Paused', 'Resume');
  }

  #show(status, action, error = '') {
    this.root.classList.toggle('failed', error !== '');
    this.#part('.status').textContent = status;
    this.#part('.error').textContent = error;
    this.#part('progress').hidden = error !== '';
    // The request that attaches the file cannot be taken back.
    this.#part('.cancel').hidden = status === 'Attaching';
    Object.assign(this.#part('.toggle'), { textContent: action, hidden: !action });
  }
}
