import { execFileSync } from 'node:child_process';
import { chromium } from '../tools/playwright.js';

/** The system's Chromium, or the one at CHROMIUM_PATH. It can reach loopback only. */
export function launchBrowser() {
  return chromium.launch({
    executablePath:
      process.env.CHROMIUM_PATH ?? execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
    // Without a UTF-8 locale, Chromium cannot open a file whose name is not ASCII.
    env: { ...process.env, LC_ALL: 'C.UTF-8' },
    args: ['--disable-gpu', '--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
}
