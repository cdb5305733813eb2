import { createHash, randomUUID } from 'node:crypto';
import { StoredBlob } from '../blobs/stored-blob.entity.js';
import { bind, type Presenter } from '../urls/presenter.js';

const DEFAULT_PICTURE = { width: 1600, height: 1200 };

interface BlobParts {
  contentType: string;
  size: number;
  id?: string;
  type?: string;
  metadata?: Record<string, unknown>;
}

export function createFakeBlob(presenter: Presenter, parts: BlobParts): StoredBlob {
  const { contentType, size, id = randomUUID(), type = typeOf(contentType) } = parts;
  const hash = (algorithm: string): string => createHash(algorithm).update(id).digest('hex');
  const blob = Object.assign(new StoredBlob(), {
    id,
    storage: 'default',
    type,
    size,
    contentType,
    sha1: hash('sha1'),
    sha256: hash('sha256'),
    metadata: withPictureSize(type, parts.metadata),
    analyzed: true,
    analysisError: null,
  });
  bind(blob, { presenter });
  return blob;
}

function typeOf(contentType: string): string {
  return contentType === 'application/pdf'
    ? 'pdf'
    : (/^(image|video|audio)\//.exec(contentType)?.[1] ?? 'file');
}

function withPictureSize(type: string, given: Record<string, unknown> = {}): Record<string, unknown> {
  if (type !== 'image' && type !== 'video') return given;
  const metadata = { ...DEFAULT_PICTURE, ...given };
  return { aspectRatio: metadata.width / metadata.height, ...metadata };
}
