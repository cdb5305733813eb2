// Reads a tutorial page as a list of steps. The code blocks are taken in order:
//
// | Block                                        | Means                                                   |
// | -------------------------------------------- | ------------------------------------------------------- |
// | Starts with `// a.ts` or `<!-- a.html -->`   | Add or replace that file                                |
// | Starts with `// src/a.ts, inside the class`  | Add these members to the file's last class              |
// | `diff`, starting with ` // src/a.ts`         | Change that file. ` // ...` separates the changes       |
// | `sh`, starting with `curl`                   | Send that request                                       |
// | `text`, starting with the app's URL          | Fill in that page's form (`Label: value`) and submit it |
// | `js`                                         | Run it as in a browser's console                        |
// | `json` or `http`                             | The answer to the block before it: see answers.ts       |
// | `sh` with `migration:up`                     | Update the tables before the next request               |
// | `sh` with `npm run test:e2e`                 | Run the app's own tests                                 |
//
// Other `sh` blocks are not run. Any other block is an error, so that nothing goes unchecked.
import { codeBlocks } from '../pages.js';
import { edit, type Files, NEW_APP } from './files.js';

type Block = ReturnType<typeof codeBlocks>[number];

interface Step {
  kind: 'curl' | 'form' | 'script' | 'tests';
  line: number;
  code: string;
  /** The app at this step. It is the same object for as long as no file changes. */
  files: Files;
  /** Whether the reader has run a migration since the step before. */
  migrate: boolean;
  answer?: Block;
}

function kindOf({ language, code }: Block): Step['kind'] | undefined {
  if (language === 'sh' && code.startsWith('curl ')) return 'curl';
  if (language === 'sh' && code.includes('npm run test:e2e')) return 'tests';
  if (language === 'text' && code.startsWith('http://localhost:3000/')) return 'form';
  return language === 'js' ? 'script' : undefined;
}

export function readSteps(page: string) {
  const steps: Step[] = [];
  const blocks = codeBlocks(page);
  let files = NEW_APP;
  let migrate = false;

  for (let block; (block = blocks.shift());) {
    const { language, code, line } = block;
    const where = `${page}:${line}`;
    const edited = edit(files, block, where);
    const kind = kindOf(block);
    if (edited) {
      files = edited;
    } else if (kind) {
      const answer = kind === 'tests' ? undefined : blocks.shift();
      if (kind !== 'tests' && answer?.language !== 'json' && answer?.language !== 'http') {
        throw new Error(`${where}: a json or http block with the answer must follow.`);
      }
      steps.push({ kind, line, code, files, migrate, answer });
      migrate = false;
    } else if (language === 'sh') {
      migrate ||= code.includes('migration:up');
    } else {
      throw new Error(`${where}: this block names no file, and is no request or answer.`);
    }
  }
  if (files !== steps.at(-1)?.files) throw new Error(`${page}: no request or test follows the last change.`);
  return steps;
}
