// Makes `npm start` and `npm test` work on a fresh clone. This script runs on the system's Node. Later scripts
// run on the Node version that it installs.
import { join } from 'node:path';
import { installLocked } from './npm-install.mjs';

await installLocked(join(import.meta.dirname, '..'), []);
