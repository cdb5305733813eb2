// Lets `npm start` and `npm test` work on a fresh clone. It runs on the system's Node; later scripts get
// the Node that it installs.
import { join } from 'node:path';
import { installLocked } from './npm-install.mjs';

await installLocked(join(import.meta.dirname, '..'), []);
