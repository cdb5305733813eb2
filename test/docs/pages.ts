import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

/** The pages that build an app step by step. `tutorial/steps.ts` says how to write one. */
export const tutorials = ['README.md', 'docs/guide.md'];

const CODE_BLOCK = /^ *```(\w*)\n([^]*?)^ *```$/gm;

export const read = (page: string) => readFileSync(join(root, page), 'utf8');

/** `line` is that of the block's opening fence. */
export function codeBlocks(page: string) {
  const text = read(page);
  return [...text.matchAll(CODE_BLOCK)].map(({ 1: language, 2: code, index }) => ({
    language,
    code,
    line: text.slice(0, index).split('\n').length,
  }));
}

export const typeScriptBlocks = (page: string) =>
  codeBlocks(page).filter(({ language }) => language === 'ts' || language === 'typescript');

export function relativeLinks(page: string) {
  const prose = read(page)
    .replace(CODE_BLOCK, '')
    .replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)\)/g)]
    .map(([, link]) => link)
    .filter((link) => !/^\w+:/.test(link));
}

/** The ids that GitHub gives a page's headings. */
export function anchors(page: string) {
  const headings = read(page)
    .replace(CODE_BLOCK, '')
    .matchAll(/^#+ (.+)$/gm);
  return [...headings].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}
