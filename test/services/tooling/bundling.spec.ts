import { copyFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { textPdf } from '../../e2e/sample-files.js';
import { heic } from '../../processors/image-files.js';
import { useApp } from '../../support/app.js';
import { quadrants } from '../../support/pictures.js';
import { createProject, tools } from './project.js';

const HINT = 'Keep "nestjs-activeblob" external';
const ALWAYS_EXTERNAL = [
  '@nestjs/*',
  '@mikro-orm/*',
  '@tus/*',
  'class-transformer',
  'pg',
  'rxjs',
  'sharp',
].map((name) => `--external:${name}`);
/** Bundled CommonJS packages still call `require` for Node's own modules. */
const REQUIRE_IN_ESM =
  "--banner:js=const require = process.getBuiltinModule('module').createRequire(import.meta.url);";

const app = useApp();
const project = await createProject();
afterAll(() => project.remove());

/** Bundles the app with these flags of esbuild, and runs it. */
async function runBundle(outfile: string, flags: string[], input: object) {
  await copyFile(new URL('bundled-app.js', import.meta.url), join(project.folder, 'main.js'));
  const esbuild = join(tools, '.bin/esbuild');
  await project.run(esbuild, 'main.js', '--bundle', '--platform=node', `--outfile=${outfile}`, ...flags);
  const settings = { clientUrl: app.databaseUrl, folder: app.folder, ...input };
  return JSON.parse(await project.run(process.execPath, outfile, JSON.stringify(settings)));
}

test.each([
  { format: 'esm', outfile: 'out/main.mjs' },
  { format: 'cjs', outfile: 'out/main.cjs' },
])(
  'a bundle in $format says to keep the package external, and its files then work',
  async ({ format, outfile }) => {
    const files = {
      'a.pdf': textPdf(format),
      'a.svg': `<svg xmlns="http://www.w3.org/2000/svg" width="80" height="80" id="${format}"/>`,
      ...(format === 'cjs' && { 'a.heic': await heic(quadrants()) }),
    };
    for (const [name, bytes] of Object.entries(files)) await writeFile(join(project.folder, name), bytes);
    const bundled = [`--format=${format}`, ...ALWAYS_EXTERNAL, ...(format === 'esm' ? [REQUIRE_IN_ESM] : [])];
    // The recipe names both ways.
    const external =
      format === 'esm'
        ? ['--format=esm', '--packages=external']
        : [...bundled, '--external:nestjs-activeblob'];

    // More tries than a failed analysis gets without a pause.
    const before = await runBundle(outfile, bundled, { paths: Object.keys(files), tries: 4 });
    expect(before.results).toHaveLength(Object.keys(files).length);
    for (const { picture, analysisError } of before.results) {
      expect(picture).toEqual({ code: 'decoder_unavailable', message: expect.stringContaining(HINT) });
      expect(analysisError).toBe(picture.message);
    }
    expect(before.logs).toEqual([expect.stringContaining(HINT)]);

    const after = await runBundle(outfile, external, { ids: before.results.map(({ id }) => id) });
    expect(after.results).toMatchObject(
      Object.keys(files).map(() => ({
        analyzed: true,
        analysisError: null,
        picture: { width: expect.any(Number) },
      })),
    );
    expect(after.logs).toEqual([]);
  },
);
