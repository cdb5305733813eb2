/** The text of each file of an app, by its path. */
export type Files = Readonly<Record<string, string>>;

/** The parts of a `nest new` app that a tutorial builds on. */
export const NEW_APP: Files = {
  'src/app.controller.ts': `import { Controller } from '@nestjs/common';

@Controller()
export class AppController {}
`,
  'src/app.module.ts': `import { Module } from '@nestjs/common';
import { AppController } from './app.controller.js';

@Module({
  imports: [
  ],
  controllers: [AppController],
  providers: [],
})
export class AppModule {}
`,
};

const FILE_COMMENT = /^ ?(?:\/\/|<!--) ([\w./-]+\.\w+)(, inside the class)?(?: -->)?\n/;

/** The files after a code block, or `undefined` if the block names no file. */
export function edit(files: Files, { language, code }: { language: string; code: string }, where: string) {
  const comment = FILE_COMMENT.exec(code);
  if (!comment) return undefined;
  const [{ length }, path, insideClass] = comment;
  const text = code.slice(length);
  if (language !== 'diff' && !insideClass) return { ...files, [path]: text };

  if (!(path in files)) throw new Error(`${where}: there is no ${path} to change.`);
  const changed = insideClass
    ? files[path].replace(/}\n$/, () => `\n${text}}\n`)
    : text.split(/^ +\/\/ \.\.\.\n/m).reduce((file, change) => applyChange(file, change, where), files[path]);
  return { ...files, [path]: changed };
}

/** A change that only adds lines, such as imports, goes to the top. */
function applyChange(file: string, change: string, where: string) {
  const without = (sign: string) =>
    change
      .split(/(?<=\n)/)
      .filter((line) => !line.startsWith(sign))
      .map((line) => line.replace(/^[ +-]/, ''))
      .join('');
  const [before, after] = [without('+'), without('-')];
  if (before === '') return after + file;

  const parts = file.split(before);
  if (parts.length !== 2) throw new Error(`${where}: the file must have these lines once:\n${before}`);
  return parts.join(after);
}
