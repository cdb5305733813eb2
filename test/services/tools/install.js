// Installs this folder's packages, unless the locked versions are there already.
import { installLocked } from '../../../scripts/npm-install.mjs';

await installLocked(import.meta.dirname, ['--ignore-scripts']);
