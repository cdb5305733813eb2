// The JSON API of the storage emulator in firebase-tools. It consults no security rules, so it needs no Java.
// These modules are internal, which is why the version is pinned.
import { EmulatorRegistry } from 'firebase-tools/lib/emulator/registry.js';
import { StorageEmulator } from 'firebase-tools/lib/emulator/storage/index.js';
import { createApp } from 'firebase-tools/lib/emulator/storage/server.js';

const [host, port, projectId] = ['127.0.0.1', Number(process.argv[2]), 'demo-test'];
const emulator = new StorageEmulator({ projectId, host, port, auto_download: false, rules: [] });
EmulatorRegistry.set('storage', emulator);
(await createApp(projectId, emulator)).listen(port, host);
