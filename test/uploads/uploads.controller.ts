import { RequestContext } from '@mikro-orm/core';
import { EntityManager } from '@mikro-orm/postgresql';
import {
  Body,
  Controller,
  Post as HttpPost,
  Query,
  UseGuards,
  UseInterceptors,
  UsePipes,
  ValidationPipe,
} from '@nestjs/common';
import { IsNotEmpty } from 'class-validator';
import {
  AttachmentService,
  BlobFieldsInterceptor,
  BlobInterceptor,
  BlobsInterceptor,
  BlobUpload,
  UploadedBlob,
  UploadedBlobs,
} from 'nestjs-activeblob';
import { Post } from '../support/entities.js';

class PostDto {
  @IsNotEmpty() title!: string;
}

const strict = new ValidationPipe({
  transform: true,
  whitelist: true,
  forbidNonWhitelisted: true,
  validateCustomDecorators: true,
});

@Controller()
export class UploadsController {
  constructor(
    private readonly em: EntityManager,
    private readonly attachments: AttachmentService,
  ) {}

  @HttpPost('one')
  @UseInterceptors(BlobInterceptor('file'))
  one(@UploadedBlob() file: BlobUpload, @Body() body: unknown) {
    return { file, body };
  }

  @HttpPost('optional')
  @UseInterceptors(BlobInterceptor('post[cover]', { entity: Post }))
  optional(@UploadedBlob({ optional: true }) file: BlobUpload | undefined, @Body() body: unknown) {
    return { file, body };
  }

  @HttpPost('many')
  @UseInterceptors(BlobsInterceptor('files', { maxCount: 3 }))
  many(@UploadedBlobs() files: BlobUpload[]) {
    return files.map(({ filename }) => filename);
  }

  @HttpPost('photo')
  @UseInterceptors(BlobInterceptor('photo', { entity: Post }))
  photo(@UploadedBlob() photo: BlobUpload) {
    return { thumb: photo.variant('thumb').url() };
  }

  @HttpPost('guarded')
  @UseGuards({ canActivate: () => false })
  @UseInterceptors(BlobInterceptor('file'))
  guarded(@UploadedBlob() file: BlobUpload) {
    return file;
  }

  @HttpPost('unprepared')
  unprepared(@UploadedBlob() file: BlobUpload) {
    return file;
  }

  @HttpPost('posts')
  @UsePipes(strict)
  @UseInterceptors(BlobFieldsInterceptor(['cover', 'files'], { entity: Post }))
  async create(
    @Body() { title }: PostDto,
    @UploadedBlob('cover') cover: BlobUpload,
    @UploadedBlobs('files') files: BlobUpload[],
    @Query('fail') fail?: string,
  ) {
    if (!RequestContext.getEntityManager()) throw new Error('Outside the request context');
    const post = this.em.create(Post, { title });
    await this.attachments.attach(post, 'cover', cover);
    await this.attachments.attach(post, 'files', files);
    if (fail === 'before') throw new Error('Before the flush');
    await this.em.flush();
    if (fail === 'after') throw new Error('After the flush');
    return post;
  }
}
