// Three ways to send a file. Each resolves with a signed id, which is all that attaching needs.
import { DirectUpload } from '/assets/activestorage/activestorage.esm.js';
import { responseError } from './api.js';

function watch(xhr, signal, onProgress) {
  xhr.upload.addEventListener('progress', ({ loaded, total }) => onProgress(loaded / total));
  signal.addEventListener('abort', () => xhr.abort());
}

function form(file, { signal, onProgress, resolve, reject }) {
  const body = new FormData();
  body.append('file', file);
  const xhr = new XMLHttpRequest();
  xhr.open('POST', '/uploads');
  xhr.responseType = 'json';
  watch(xhr, signal, onProgress);
  xhr.addEventListener('loadend', () => {
    if (xhr.status === 201) resolve(xhr.response.signedId);
    else reject(responseError(xhr.status, xhr.response));
  });
  xhr.send(body);
}

function direct(file, { signal, onProgress, resolve, reject }) {
  let lastRequest;
  let isStoring = false;
  const upload = new DirectUpload(file, '/blobs/direct-uploads', {
    directUploadWillCreateBlobWithXHR(xhr) {
      lastRequest = xhr;
    },
    directUploadWillStoreFileWithXHR(xhr) {
      lastRequest = xhr;
      isStoring = true;
      watch(xhr, signal, onProgress);
      // DirectUpload cannot be cancelled while it hashes the file. It sends the request right after this call.
      if (signal.aborted) queueMicrotask(() => xhr.abort());
    },
  });
  upload.create((error, blob) => {
    if (!error) resolve(blob.signed_id);
    else if (lastRequest?.status) reject(responseError(lastRequest.status, lastRequest.response));
    else
      reject(new Error(isStoring ? 'The storage could not be reached. A bucket needs a CORS rule.' : error));
  });
}

function resumable(file, { signal, onProgress, resolve, reject }) {
  const upload = new tus.Upload(file, {
    endpoint: '/blobs/resumable',
    metadata: { filename: file.name, filetype: file.type },
    removeFingerprintOnSuccess: true,
    onProgress: (sent, total) => onProgress(total ? sent / total : 1),
    onSuccess: ({ lastResponse }) => resolve(lastResponse.getHeader('Upload-Signed-Id')),
    onError: ({ originalResponse: response }) =>
      reject(responseError(response?.getStatus(), response?.getBody())),
  });
  signal.addEventListener('abort', () => upload.abort());
  // This also resumes an upload that was interrupted by a page reload.
  upload.findPreviousUploads().then(([previous]) => {
    if (previous) upload.resumeFromPreviousUpload(previous);
    if (!signal.aborted) upload.start();
  }, reject);
}

const uploaders = {
  form: { send: form, hint: 'A multipart request, streamed through the app.' },
  direct: { send: direct, hint: 'Straight to the storage, with a signed URL.' },
  resumable: {
    send: resumable,
    pausable: true,
    hint: 'Uses tus, and continues after a pause or a lost connection.',
  },
};

export function chosenUploader() {
  return uploaders[document.querySelector('[name=mode]:checked').value];
}

export function send(uploader, file, signal, onProgress) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => reject(signal.reason));
    uploader.send(file, { signal, onProgress, resolve, reject });
  });
}
