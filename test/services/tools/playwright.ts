// Only files in this folder can import its packages by name.
export { type Browser, chromium, type Page } from 'playwright-core';
