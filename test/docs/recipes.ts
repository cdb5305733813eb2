// Reads the apps of docs/recipes.md. They need packages that `npm test` does not install, so the specs of
// test/services/recipes check their types and run them. Blocks name their files as in tutorial/steps.ts.
import { codeBlocks, read } from './pages.js';
import { edit, type Files } from './tutorial/files.js';
import { readSteps } from './tutorial/steps.js';

const PAGE = 'docs/recipes.md';
const README_APP = readSteps('README.md').at(-1)!.files;

/** The files that each recipe starts from, and the headings of its blocks. */
const RECIPES = {
  graphql: { start: README_APP, headings: ['GraphQL'] },
  seeder: { start: README_APP, headings: ['Seeders'] },
  uppy: { start: {}, headings: ['Upload widgets', 'Uppy'] },
  tus: { start: {}, headings: ['Upload widgets', 'Uppy with tus'] },
  filepond: { start: {}, headings: ['Upload widgets', 'FilePond'] },
};

export type Recipe = keyof typeof RECIPES;
export const recipes = Object.keys(RECIPES) as Recipe[];

function headingAbove(line: number) {
  const lines = read(PAGE).split('\n').slice(0, line);
  return lines.findLast((text) => /^##+ /.test(text))?.replace(/^#+ /, '') ?? '';
}

export const blocksOf = (recipe: Recipe) =>
  codeBlocks(PAGE).filter(({ line }) => RECIPES[recipe].headings.includes(headingAbove(line)));

export const isRecipeBlock = (page: string, line: number) =>
  page === PAGE && recipes.some((recipe) => RECIPES[recipe].headings.includes(headingAbove(line)));

export function filesOf(recipe: Recipe) {
  let files: Files = RECIPES[recipe].start;
  for (const block of blocksOf(recipe).filter(({ language }) => !['sh', 'graphql'].includes(language))) {
    const where = `${PAGE}:${block.line}`;
    const edited = edit(files, block, where);
    if (!edited) throw new Error(`${where}: this block names no file.`);
    files = edited;
  }
  return files;
}
