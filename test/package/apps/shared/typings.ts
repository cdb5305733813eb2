// Compiled, never run. Each expected error would go away if the package's types decayed to `any`.
import type { Attachment, AttachmentService } from 'nestjs-activeblob';
import type { Post } from './post.entity.js';

export type * as testing from 'nestjs-activeblob/testing';

export async function misuse(
  attachments: AttachmentService,
  post: Post,
  { blob }: Attachment,
): Promise<unknown> {
  // @ts-expect-error The title is no slot.
  await attachments.attach(post, 'title', 'signed id');
  if (!blob.is('image')) return undefined;
  // @ts-expect-error The width is a number.
  blob.metadata.width?.toUpperCase();
  // @ts-expect-error The key is misspelt.
  if (blob.metadata.widht) return undefined;
  return blob.metadata.width?.toFixed();
}
