// The JSON API of the storage emulator in firebase-tools. It consults no security rules, so it needs no Java.
// These modules are internal, which is why the version is pinned.
import { EmulatorRegistry } from 'firebase-tools/lib/emulator/registry.js';
import { StorageEmulator } from 'firebase-tools/lib/emulator/storage/index.js';
import multipart from 'firebase-tools/lib/emulator/storage/multipart.js';
import { createApp } from 'firebase-tools/lib/emulator/storage/server.js';

// The boundary of SDK 9 is valid, but contains "boundary=", at which the emulator cuts the header.
const parseUpload = multipart.parseObjectUploadMultipartRequest;
multipart.parseObjectUploadMultipartRequest = (header, body) => {
  const boundary = /boundary="(.*boundary=.*)"/.exec(header)?.[1];
  if (!boundary) return parseUpload(header, body);
  const renamed = body.toString('latin1').replaceAll(`--${boundary}`, '--renamed-boundary');
  return parseUpload('multipart/related; boundary=renamed-boundary', Buffer.from(renamed, 'latin1'));
};

const [host, port, projectId] = ['127.0.0.1', Number(process.argv[2]), 'demo-test'];
const emulator = new StorageEmulator({ projectId, host, port, auto_download: false, rules: [] });
EmulatorRegistry.set('storage', emulator);
(await createApp(projectId, emulator)).listen(port, host);
