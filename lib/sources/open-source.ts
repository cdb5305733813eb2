import { types } from 'node:util';
import type { Limits } from '../common/limits.js';
import { openBase64 } from './base64-source.js';
import {
  isNodeStream,
  isWebFile,
  type BlobSource,
  type SourceOptions,
  type UrlSource,
} from './blob-source.js';
import { decodeHeaderText } from './header-text.js';
import { openPath } from './path-source.js';
import { invalidSource, type SourceContent } from './source-content.js';
import { openStream } from './stream-source.js';
import type { UrlSourceOptions } from './url/url-source-options.js';
import { openUrl } from './url/url-source.js';

export interface OpenedSource extends SourceContent {
  identify: boolean;
  storage?: string;
  scope?: SourceOptions['scope'];
  stripMetadata?: boolean;
}

interface SourceSettings {
  limits: Limits;
  urlSources?: UrlSourceOptions;
}

type Fields = Record<string, unknown>;

const KINDS = ['path', 'data', 'stream', 'base64', 'url'] as const;
const OPTION_TYPES = {
  filename: 'string',
  contentType: 'string',
  identify: 'boolean',
  storage: 'string',
  stripMetadata: 'boolean',
};

/** Call this before any `await`, because nothing listens for the errors of a source stream until it runs. */
export async function openSource(source: BlobSource, settings: SourceSettings): Promise<OpenedSource> {
  const fields = Object(source) as Fields;
  if (isNodeStream(fields.stream)) fields.stream.on('error', () => {});
  const options = optionsOf(fields);
  const content = await openContent(fields, settings);
  // This listener loses no error, because the stream keeps it for a later reader.
  if (isNodeStream(content.bytes)) content.bytes.on('error', () => {});
  return {
    ...content,
    filename: options.filename ?? content.filename,
    contentType: options.contentType ?? content.contentType,
    identify: options.identify ?? true,
    storage: options.storage ?? undefined,
    scope: options.scope,
    stripMetadata: options.stripMetadata,
  };
}

function optionsOf(fields: Fields): SourceOptions {
  for (const [name, type] of Object.entries(OPTION_TYPES)) {
    if (fields[name] != null && typeof fields[name] !== type)
      throw invalidSource(`\`${name}\` must be a ${type}.`);
  }
  // Multer's `filename` is the random one of its temporary file.
  return isMulterFile(fields) ? { ...fields, filename: decodeHeaderText(fields.originalname) } : fields;
}

async function openContent(fields: Fields, settings: SourceSettings): Promise<SourceContent> {
  if (isWebFile(fields)) {
    const { name, type, size } = fields;
    return { ...openStream(fields.stream()), size, filename: name, contentType: type || undefined };
  }
  if (isMulterFile(fields)) return { ...(await openMulterFile(fields)), contentType: fields.mimetype };

  switch (kindOf(fields)) {
    case 'path':
      return openPath(textOf(fields, 'path'));
    case 'data':
      return openData(fields.data);
    case 'stream':
      return openStream(fields.stream);
    case 'base64':
      return openBase64(textOf(fields, 'base64'));
    case 'url':
      return openUrl(fields as unknown as UrlSource, settings.limits, settings.urlSources);
  }
}

function kindOf(fields: Fields): (typeof KINDS)[number] {
  // A file stream has a `path` property. Reading that path would ignore the stream's range and leave it open.
  if (isNodeStream(fields)) throw invalidSource('Pass a stream as `{ stream }`.');
  const [kind, other] = KINDS.filter((name) => fields[name] != null);
  if (!kind)
    throw invalidSource(`A source is a File, a multer file, or an object with one of: ${KINDS.join(', ')}.`);
  if (other) throw invalidSource(`A source cannot have both \`${kind}\` and \`${other}\`.`);
  return kind;
}

function textOf(fields: Fields, name: string): string {
  const value = fields[name];
  if (typeof value !== 'string') throw invalidSource(`\`${name}\` must be a string.`);
  return value;
}

function openData(data: unknown): SourceContent {
  if (!types.isUint8Array(data)) throw invalidSource('`data` must be a Buffer or a Uint8Array.');
  return { bytes: data, size: data.length };
}

function isMulterFile(fields: Fields): fields is Fields & { originalname: string; mimetype: string } {
  return typeof fields.originalname === 'string' && typeof fields.mimetype === 'string';
}

async function openMulterFile(file: Fields): Promise<SourceContent> {
  // In `{ ...body, data }`, a body that looks like a multer file must not make us read a path.
  const other = KINDS.find((name) => name !== 'path' && file[name] != null);
  if (other) throw invalidSource(`A multer file cannot also have \`${other}\`.`);
  if (types.isUint8Array(file.buffer)) return openData(file.buffer);
  if (typeof file.path === 'string') return openPath(file.path);
  throw invalidSource("The multer file has no `buffer` or `path`. Use multer's memory or disk storage.");
}
