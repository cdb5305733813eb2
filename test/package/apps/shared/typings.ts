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
  // @ts-expect-error An image has no pages.
  return blob.is('image') && blob.metadata.pageCount;
}
