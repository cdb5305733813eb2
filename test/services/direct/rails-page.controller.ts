import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { EntityManager } from '@mikro-orm/postgresql';
import { Controller, Get, Header, Inject, Post as HttpPost, UseInterceptors } from '@nestjs/common';
import { AttachmentService, BlobsInterceptor, type BlobUpload, UploadedBlobs } from 'nestjs-activeblob';
import { Post } from '../../support/entities.js';

const CLIENT = readFileSync(createRequire(import.meta.url).resolve('@rails/activestorage'), 'utf8');

/** A plain form, with the Active Storage client as npm ships it. */
@Controller()
export class RailsPageController {
  constructor(
    @Inject(EntityManager) private readonly em: EntityManager,
    @Inject(AttachmentService) private readonly attachments: AttachmentService,
  ) {}

  @Get()
  page() {
    return `<!doctype html><meta charset="utf-8"><script src="/client.js"></script>
      <form method="post" action="/posts" enctype="multipart/form-data">
        <input type="file" name="post[files][]" multiple data-direct-upload-url="/blobs/direct-uploads">
        <button type="submit">Save</button>
      </form>`;
  }

  @Get('client.js')
  @Header('Content-Type', 'text/javascript')
  client() {
    return CLIENT;
  }

  @HttpPost('posts')
  @UseInterceptors(BlobsInterceptor('post[files]'))
  async create(@UploadedBlobs() files: BlobUpload[]) {
    const post = this.em.create(Post, { title: 'From a form' });
    await this.attachments.attach(post, 'files', files);
    await this.em.flush();
    return `Saved post ${post.id}`;
  }
}
