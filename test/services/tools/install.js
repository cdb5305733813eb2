// Installs the packages of this folder and of the recipes, unless the locked versions are there already.
import { join } from 'node:path';
import { installLocked } from '../../../scripts/npm-install.mjs';

await installLocked(import.meta.dirname, ['--ignore-scripts']);
await installLocked(join(import.meta.dirname, '../recipes/packages'), ['--ignore-scripts']);
