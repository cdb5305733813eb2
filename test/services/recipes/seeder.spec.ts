import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { blocksOf, filesOf } from '../../docs/recipes.js';
import { fixture } from '../../docs/tutorial/fixtures.js';
import { write } from '../../docs/tutorial/project.js';
import { PACKAGES, type RecipeApp, startRecipeApp } from './recipe-app.js';

const SEED = blocksOf('seeder').find(({ code }) => code.startsWith('npx mikro-orm '))!.code;

/** The app lists what was seeded. */
const LIST_ROUTE = `
  @Get()
  async list() {
    return this.attachments.load(await this.em.findAll(Post));
  }
}
`;

let app: RecipeApp;

beforeAll(async () => {
  const files = filesOf('seeder');
  const controller = files['src/posts.controller.ts'].replace(/}\n$/, LIST_ROUTE);
  app = await startRecipeApp({
    ...files,
    'src/posts.controller.ts': `import { Get } from '@nestjs/common';\n${controller}`,
    'package.json': JSON.stringify({ type: 'module', devDependencies: { '@mikro-orm/cli': '*' } }),
    'tsconfig.json': JSON.stringify({
      compilerOptions: { target: 'es2023', experimentalDecorators: true, emitDecoratorMetadata: true },
    }),
  });
  for (const [path, text] of Object.entries(files)) await write(join(app.project, path), text);
});
afterAll(() => app.close());

/** Runs MikroORM's own command on the TypeScript sources. It rejects if the command fails or does not end. */
function run(command: string) {
  const cli = ['--import', join(PACKAGES, 'find-tsx.js'), join(PACKAGES, 'node_modules/.bin/mikro-orm')];
  const options = { cwd: app.project, env: app.env, timeout: 100_000 };
  return promisify(execFile)(process.execPath, [...cli, ...command.trim().split(' ').slice(2)], options);
}

test.each([SEED.trim(), 'npx mikro-orm schema:fresh --run --seed'])(
  '`%s` makes posts whose covers the app serves',
  async (command) => {
    const { stderr } = await run(command);
    const posts = await app.json('GET', '/posts');

    expect(stderr).toBe('');
    expect(posts.map(({ cover }) => cover.filename)).toEqual(Array(10).fill('harbour.jpg'));
    expect(await app.database.sql('select id from active_blob_blobs')).toHaveLength(1);
    expect(await app.database.sql('select id from active_blob_uploads')).toEqual([]);
    expect(await app.bytes(posts[0].cover.url)).toEqual(
      Buffer.from(await (await fixture('harbour.jpg')).arrayBuffer()),
    );
  },
);
