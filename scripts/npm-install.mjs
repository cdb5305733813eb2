// npm does not retry a response that is cut off, and it silently skips an optional package that it could not
// fetch. Both happen in an install of hundreds of packages.
import { execFile } from 'node:child_process';
import { missingPackages } from './missing-packages.mjs';

const ATTEMPTS = 5;
const NETWORK_ERROR = /\bcode (ECONNRESET|EPIPE|ETIMEDOUT|EIDLETIMEOUT|ERR_SOCKET_TIMEOUT|E429|E50[0234])\b/;

/** Resolves with npm's output if it failed. */
function failureOfNpm(args, { cwd, env }) {
  const quiet = ['--no-audit', '--no-fund', '--loglevel=error'];
  const options = { cwd, env, shell: process.platform === 'win32', maxBuffer: Infinity };
  return new Promise((resolve) => {
    execFile('npm', [...args, ...quiet], options, (error, stdout) => {
      resolve(error && `${error.message}\n${stdout}`.trim());
    });
  });
}

/** Runs `npm ci` or `npm install`, and retries after a network error or if a locked package is missing. */
export async function npmInstall(args, { cwd, env = process.env, log = console.log }) {
  for (let attempt = 1; ; attempt++) {
    // A retry takes from the cache what earlier attempts have fetched.
    const failure = await failureOfNpm(attempt === 1 ? args : [...args, '--prefer-offline'], { cwd, env });
    const missing = failure ? [] : missingPackages(cwd);
    if (!failure && missing.length === 0) return;

    const cause = failure ? NETWORK_ERROR.exec(failure)?.[1] : `npm left out ${missing.join(', ')}`;
    if (!cause || attempt === ATTEMPTS) throw new Error(failure ?? cause);
    log(`The install failed (${cause}). Trying again, ${attempt + 1} of ${ATTEMPTS}...`);
  }
}

/**
 * Installs a folder's locked packages if any are missing. On failure, it prints the error and sets the exit
 * code.
 */
export async function installLocked(folder, flags) {
  if (missingPackages(folder).length === 0) return;
  console.log('Installing dependencies...');
  try {
    // The dev dependencies are needed even under NODE_ENV=production.
    await npmInstall(['ci', '--include=dev', '--include=optional', ...flags], { cwd: folder });
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}
