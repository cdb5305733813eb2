import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { zip } from '../../file-types/fixtures.js';
import type { TestApp } from '../../support/app.js';

const NAMESPACES = Object.entries({
  office: 'office',
  text: 'text',
  table: 'table',
  draw: 'drawing',
  style: 'style',
  svg: 'svg-compatible',
  fo: 'xsl-fo-compatible',
})
  .map(([prefix, name]) => `xmlns:${prefix}="urn:oasis:names:tc:opendocument:xmlns:${name}:1.0"`)
  .concat(
    'xmlns:xlink="http://www.w3.org/1999/xlink"',
    'xmlns:of="urn:oasis:names:tc:opendocument:xmlns:of:1.2"',
  )
  .join(' ');

const STYLES = `<style:style style:name="new-page" style:family="paragraph">
  <style:paragraph-properties fo:break-before="page"/></style:style>`;

export type PlainOffice = Awaited<ReturnType<typeof plainOffice>>;
export type Kind = 'text' | 'spreadsheet' | 'presentation';

/** An OpenDocument as one XML file. */
export function flatDocument(kind: Kind, body: string) {
  return `<?xml version="1.0" encoding="UTF-8"?>
    <office:document ${NAMESPACES} office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.${kind}">
    <office:automatic-styles>${STYLES}</office:automatic-styles>
    <office:body><office:${kind}>${body}</office:${kind}></office:body></office:document>`;
}

export function openDocument(kind: Kind, body: string, entries: Record<string, string | Buffer> = {}) {
  const mimetype = `application/vnd.oasis.opendocument.${kind}`;
  const manifest = Object.keys({ '/': '', 'content.xml': '', ...entries }).map(
    (path) =>
      `<manifest:file-entry manifest:full-path="${path}" manifest:media-type="${path === '/' ? mimetype : ''}"/>`,
  );
  return zip({
    mimetype,
    'META-INF/manifest.xml': `<manifest:manifest xmlns:manifest="urn:oasis:names:tc:opendocument:xmlns:manifest:1.0">${manifest.join('')}</manifest:manifest>`,
    'content.xml': `<office:document-content ${NAMESPACES}><office:automatic-styles>${STYLES}</office:automatic-styles>
      <office:body><office:${kind}>${body}</office:${kind}></office:body></office:document-content>`,
    ...entries,
  });
}

/** A frame of 3 x 3 cm. Frames with different numbers lie beside each other. */
export function frame(number: number, content: string) {
  const place = `svg:x="${(number % 4) * 4}cm" svg:y="${Math.floor(number / 4) * 4}cm"`;
  return `<draw:frame text:anchor-type="as-char" ${place} svg:width="3cm" svg:height="3cm">${content}</draw:frame>`;
}

/** LibreOffice as it comes, with a profile that is reused. It writes the fixtures, and is the tests' control. */
export async function plainOffice() {
  const folder = await mkdtemp(join(tmpdir(), 'activeblob-test-'));
  const profile = `-env:UserInstallation=${pathToFileURL(join(folder, 'profile')).href}`;
  return {
    /** Converts files, given by name, in one call. Resolves to the results in the same order. */
    async convert(files: Record<string, string | Uint8Array>, extension: string) {
      const names = Object.keys(files);
      for (const name of names) await writeFile(join(folder, name), files[name]);
      const parameters = [profile, '--headless', '--convert-to', extension, ...names];
      await promisify(execFile)('soffice', parameters, { cwd: folder, env: { PATH: process.env.PATH } });
      return Promise.all(names.map((name) => readFile(join(folder, name.replace(/\w+$/, extension)))));
    },
    close: () => rm(folder, { recursive: true, force: true }),
  };
}

/** The key of a document's PDF in the storage. */
export async function pdfKey(app: TestApp, { id }: { id: string }): Promise<string> {
  const query = `select id from active_blob_variants where blob_id = '${id}' and content_type = 'application/pdf'`;
  return (await app.sql(query))[0].id;
}
